/* The starter on 16 sensors, which are called by their rows. It prints the forecast from the readings on standard input.
 *
 *     starter STARTER.fcg OTHER.fcg < readings.txt
 */
#include <assert.h>
#include <inttypes.h>
#include <stdio.h>

#include "fcgaga.h"

#define COUNT(array) (sizeof(array) / sizeof(*(array)))
#define OK(call) assert((call) == FCGAGA_STATUS_OK)

static _Alignas(64) uint8_t file[1 << 20];
static float history_buffer[1 << 12], scratch[1 << 14], out[1 << 12];
static uint32_t memory_buffer[1 << 14];
static FcgagaModel model;

static void load(const char *path) {
    FILE *source = fopen(path, "rb");
    assert(source != NULL);
    size_t size = fread(file, 1, sizeof file, source);
    fclose(source);
    OK(fcgaga_model_load(&model, file, size));
}

int main(int argc, char **argv) {
    assert(argc == 3);
    load(argv[2]);
    assert(fcgaga_model_use_network(&model, 16, 300, false) == FCGAGA_STATUS_NOT_A_STARTER);
    load(argv[1]);
    assert(fcgaga_model_use_network(&model, 16, 30, false) == FCGAGA_STATUS_BAD_NETWORK);
    assert(fcgaga_model_use_network(&model, 0, 300, false) == FCGAGA_STATUS_BAD_NETWORK);
    OK(fcgaga_model_use_network(&model, 16, 300, false));

    FcgagaInfo info;
    FcgagaMemory memory;
    FcgagaHistory history;
    OK(fcgaga_model_info(&model, &info));
    OK(fcgaga_self_test(&model, scratch, COUNT(scratch), out, info.forecast_len));
    OK(fcgaga_memory_init(&memory, &model, memory_buffer, COUNT(memory_buffer)));

    FcgagaTime time = {0, 0};
    size_t sensor, lines = 0;
    float value;
    while (scanf(" %zu,%" SCNd64 ",%f", &sensor, &time.seconds, &value) == 3) {
        if (lines++ == 0) {
            FcgagaTime start = {time.seconds - time.seconds % info.step_seconds, 0};
            OK(fcgaga_history_init(&history, &model, start, history_buffer, COUNT(history_buffer)));
        }
        OK(fcgaga_memory_advance(&memory, &model, &history, time, scratch, COUNT(scratch), out, info.forecast_len));
        OK(fcgaga_history_push(&history, sensor, time, value));
    }
    time.seconds += info.step_seconds;
    OK(fcgaga_memory_advance(&memory, &model, &history, time, scratch, COUNT(scratch), out, info.forecast_len));
    OK(fcgaga_memory_forecast(&memory, &model, &history, scratch, COUNT(scratch), out, info.forecast_len, &time));

    for (sensor = 0; sensor < info.sensors; sensor++) {
        const float *bands = &out[sensor * info.bands * info.horizon];
        for (size_t step = 0; step < info.horizon; step++) {
            printf("%zu,%" PRId64, sensor, time.seconds + (int64_t)(step + 1) * info.step_seconds);
            printf(",%.9g,%.9g,%.9g\n", bands[step], bands[info.horizon + step], bands[2 * info.horizon + step]);
        }
    }
    return 0;
}
