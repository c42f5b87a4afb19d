/* Wrong calls get a status and do no harm. The argument is a model with at most a few dozen sensors. */
#include <assert.h>
#include <stdio.h>
#include <string.h>

#include "fcgaga.h"

static _Alignas(64) uint8_t file[1 << 20];
static float memory[4096], scratch[1 << 15], out[4096];

int main(int argc, char **argv) {
    assert(argc == 2);
    size_t size = fread(file, 1, sizeof file, fopen(argv[1], "rb")), index;
    FcgagaModel model = {0};
    FcgagaHistory history = {0};
    FcgagaInfo info;
    FcgagaTime start = {600, 0}, before = {599, 0};

    assert(fcgaga_model_info(&model, &info) == FCGAGA_STATUS_BAD_ARGUMENT);
    assert(fcgaga_model_load(NULL, file, size) == FCGAGA_STATUS_BAD_ARGUMENT);
    assert(fcgaga_model_load(&model, NULL, size) == FCGAGA_STATUS_BAD_ARGUMENT);
    assert(fcgaga_model_load(&model, file + 4, size - 4) == FCGAGA_STATUS_NOT_A_MODEL);
    assert(fcgaga_model_load(&model, file, size) == FCGAGA_STATUS_OK);
    assert(fcgaga_model_load(&model, file, size - 1) == FCGAGA_STATUS_DAMAGED);
    assert(fcgaga_model_info(&model, &info) == FCGAGA_STATUS_BAD_ARGUMENT);
    assert(fcgaga_model_load(&model, file, size) == FCGAGA_STATUS_OK);
    assert(fcgaga_model_info(&model, &info) == FCGAGA_STATUS_OK);

    size_t least = info.min_scratch_len, len = info.forecast_len;
    assert(fcgaga_self_test(&model, scratch, least, out, len) == FCGAGA_STATUS_OK);
    assert(fcgaga_self_test(&model, scratch, least - 1, out, len) == FCGAGA_STATUS_WRONG_BUFFER_SIZE);
    assert(fcgaga_self_test(&model, scratch, least, scratch + 1, len) == FCGAGA_STATUS_BAD_ARGUMENT);
    assert(fcgaga_sensor_index(&model, "\xff", &index) == FCGAGA_STATUS_UNKNOWN_SENSOR);

    assert(fcgaga_history_push(&history, 0, start, 1) == FCGAGA_STATUS_BAD_ARGUMENT);
    assert(fcgaga_history_init(&history, &model, start, memory, 1) == FCGAGA_STATUS_WRONG_BUFFER_SIZE);
    assert(fcgaga_history_init(&history, &model, start, memory, info.history_len) == FCGAGA_STATUS_OK);
    assert(fcgaga_history_push(&history, 0, start, 50) == FCGAGA_STATUS_OK);
    assert(fcgaga_history_push(&history, 0, start, 51) == FCGAGA_STATUS_REPEATED);
    assert(fcgaga_history_push(&history, 1, before, 50) == FCGAGA_STATUS_LATE);
    assert(fcgaga_history_push(&history, info.sensors, start, 50) == FCGAGA_STATUS_UNKNOWN_SENSOR);
    assert(fcgaga_forecast(&model, &history, scratch, least, out, len, NULL) == FCGAGA_STATUS_NO_WINDOW);
    assert(strcmp(fcgaga_status_text(-7), "unknown status") == 0);
    return 0;
}
