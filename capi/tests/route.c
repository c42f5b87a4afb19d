/* A trip from a forecast whose speeds are known. The argument is a small model with intervals and no unit. */
#include <assert.h>
#include <math.h>
#include <stdio.h>

#include "fcgaga.h"

static _Alignas(64) uint8_t file[1 << 20];
static float out[4096];

int main(int argc, char **argv) {
    assert(argc == 2);
    size_t size = fread(file, 1, sizeof file, fopen(argv[1], "rb"));
    FcgagaModel model;
    FcgagaInfo info;
    assert(fcgaga_model_load(&model, file, size) == FCGAGA_STATUS_OK);
    assert(fcgaga_model_info(&model, &info) == FCGAGA_STATUS_OK);

    const float bands[3] = {40, 20, 60};
    size_t len = info.forecast_len;
    for (size_t at = 0; at < len; at++) out[at] = bands[at / info.horizon % 3];

    FcgagaTrip trip;
    FcgagaPiece route[2] = {{1, 2.0f}, {2, 4.0f}};
    assert(fcgaga_trip(&model, out, len, route, 1, 0, &trip) == FCGAGA_STATUS_OK);
    assert(trip.minutes == 3 && fabsf(trip.lower - 2) < 1e-4 && fabsf(trip.upper - 6) < 1e-4);
    assert(fcgaga_trip(&model, out, len, route, 2, 0, &trip) == FCGAGA_STATUS_OK);
    assert(trip.minutes == 9 && trip.lower > 6 && trip.upper < 18);

    assert(fcgaga_trip(&model, out, len - 1, route, 2, 0, &trip) == FCGAGA_STATUS_WRONG_BUFFER_SIZE);
    assert(fcgaga_trip(&model, out, len, NULL, 2, 0, &trip) == FCGAGA_STATUS_BAD_ARGUMENT);
    assert(fcgaga_trip(&model, out, len, route, 2, 0, NULL) == FCGAGA_STATUS_BAD_ARGUMENT);
    assert(fcgaga_trip(&model, out, len, route, 0, 0, &trip) == FCGAGA_STATUS_BAD_ROUTE);
    assert(fcgaga_trip(&model, out, len, route, 2, info.horizon, &trip) == FCGAGA_STATUS_BAD_ROUTE);
    route[1].sensor = info.sensors;
    assert(fcgaga_trip(&model, out, len, route, 2, 0, &trip) == FCGAGA_STATUS_UNKNOWN_SENSOR);
    return 0;
}
