/* Reads lines of `sensor,seconds,value` from standard input, and prints the forecast from the last step.
 *
 *     forecast MODEL.fcg < readings.txt
 */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "fcgaga.h"

#define COUNT(array) (sizeof(array) / sizeof(*(array)))

static _Alignas(64) uint8_t file[8 << 20];
static float memory[1 << 14], scratch[1 << 16], out[1 << 14];

static void check(FcgagaStatus status, const char *what) {
    if (status != FCGAGA_STATUS_OK) {
        fprintf(stderr, "%s: %s\n", what, fcgaga_status_text(status));
        exit(1);
    }
}

int main(int argc, char **argv) {
    FILE *source = argc == 2 ? fopen(argv[1], "rb") : NULL;
    if (source == NULL) {
        fputs("usage: forecast MODEL.fcg < readings.txt\n", stderr);
        return 2;
    }
    size_t size = fread(file, 1, sizeof file, source);
    fclose(source);

    FcgagaModel model;
    FcgagaInfo info;
    check(fcgaga_model_load(&model, file, size), argv[1]);
    check(fcgaga_model_info(&model, &info), argv[1]);
    if (size == sizeof file || info.forecast_len > COUNT(out)) {
        check(FCGAGA_STATUS_WRONG_BUFFER_SIZE, argv[1]);
    }
    check(fcgaga_self_test(&model, scratch, COUNT(scratch), out, info.forecast_len), argv[1]);

    FcgagaHistory history = {0};
    FcgagaTime time = {0, 0};
    char id[128];
    float value;
    for (size_t line = 0; scanf(" %127[^,],%" SCNd64 ",%f", id, &time.seconds, &value) == 3; line++) {
        size_t sensor;
        if (line == 0) {
            FcgagaTime start = {time.seconds - time.seconds % info.step_seconds, 0};
            check(fcgaga_history_init(&history, &model, start, memory, COUNT(memory)), "history");
        }
        check(fcgaga_sensor_index(&model, id, &sensor), id);
        check(fcgaga_history_push(&history, sensor, time, value), id);
    }
    if (!feof(stdin)) {
        fputs("standard input: write each line as sensor,seconds,value\n", stderr);
        return 1;
    }
    time.seconds += info.step_seconds;
    check(fcgaga_history_advance(&history, time), "standard input");
    check(fcgaga_forecast(&model, &history, scratch, COUNT(scratch), out, info.forecast_len, &time), "forecast");

    for (size_t sensor = 0; sensor < info.sensors; sensor++) {
        const char *name;
        size_t length;
        check(fcgaga_sensor_id(&model, sensor, &name, &length), "sensor");
        for (size_t step = 0; step < info.horizon; step++) {
            printf("%.*s,%" PRId64, (int)length, name, time.seconds + (int64_t)(step + 1) * info.step_seconds);
            for (size_t band = 0; band < info.bands; band++) {
                printf(",%.9g", out[(sensor * info.bands + band) * info.horizon + step]);
            }
            putchar('\n');
        }
    }
    return 0;
}
