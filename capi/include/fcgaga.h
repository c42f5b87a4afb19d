/* Generated from capi/src by `UPDATE_HEADER=1 cargo test` in capi. docs/c-interface.md is the guide. */

#ifndef FCGAGA_H
#define FCGAGA_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// The result of a call. A later release may add values.
enum FcgagaStatus
#if defined(__cplusplus) || __STDC_VERSION__ >= 202311L
  : int32_t
#endif // defined(__cplusplus) || __STDC_VERSION__ >= 202311L
 {
  FCGAGA_STATUS_OK = 0,
  // A pointer is null or misaligned, buffers overlap, or a handle was not set up.
  FCGAGA_STATUS_BAD_ARGUMENT = 1,
  FCGAGA_STATUS_NOT_A_MODEL = 2,
  FCGAGA_STATUS_NEWER_VERSION = 3,
  // The file's length or checksum is wrong.
  FCGAGA_STATUS_DAMAGED = 4,
  // The file breaks the format or its limits.
  FCGAGA_STATUS_INVALID = 5,
  FCGAGA_STATUS_WRONG_BUFFER_SIZE = 6,
  FCGAGA_STATUS_UNKNOWN_SENSOR = 7,
  FCGAGA_STATUS_LATE = 8,
  FCGAGA_STATUS_REPEATED = 9,
  // Fewer steps than a window have closed.
  FCGAGA_STATUS_NO_WINDOW = 10,
  FCGAGA_STATUS_NOT_FINITE = 11,
  FCGAGA_STATUS_SELF_TEST_FAILED = 12,
  // The model reads no memory.
  FCGAGA_STATUS_NO_MEMORY = 13,
  // The saved memory is cut short or damaged, or its format is newer than this library.
  FCGAGA_STATUS_DAMAGED_MEMORY = 14,
  // The memory was made for a model with other sizes.
  FCGAGA_STATUS_WRONG_MEMORY = 15,
  // The memory's last step is not the history's.
  FCGAGA_STATUS_OUT_OF_STEP = 16,
  // The model gives no bounds, and so no chances.
  FCGAGA_STATUS_NO_INTERVALS = 17,
  // A step lies past the horizon, a threshold is not finite, or holidays are out of order.
  FCGAGA_STATUS_OUT_OF_RANGE = 18,
  // A route has no pieces or a length that is not above 0, or a departure lies past the horizon.
  FCGAGA_STATUS_BAD_ROUTE = 19,
  // The model's unit is not one of speed.
  FCGAGA_STATUS_NOT_SPEEDS = 20,
  // The model has its own sensors and step.
  FCGAGA_STATUS_NOT_A_STARTER = 21,
  // A starter was given no sensors, too many, or a step under a minute or over an hour.
  FCGAGA_STATUS_BAD_NETWORK = 22,
};
#ifndef __cplusplus
#if __STDC_VERSION__ >= 202311L
typedef enum FcgagaStatus FcgagaStatus;
#else
typedef int32_t FcgagaStatus;
#endif // __STDC_VERSION__ >= 202311L
#endif // __cplusplus

// A verified model. Once loaded it is only read, so threads may share it.
typedef struct FcgagaModel {
  uint64_t opaque[128];
} FcgagaModel;

// The chances that a reading is under a threshold, and that it is over it.
typedef struct FcgagaChances {
  float below;
  float above;
} FcgagaChances;

// The latest window of every sensor. Use it from one thread at a time, and do not copy it.
typedef struct FcgagaHistory {
  uint64_t opaque[32];
} FcgagaHistory;

// An instant. If the model was trained on times with no zone, give the local clock and an offset of 0.
typedef struct FcgagaTime {
  // Since 1970-01-01T00:00:00 UTC.
  int64_t seconds;
  // Seconds by which the local clock is ahead of UTC.
  int32_t offset;
} FcgagaTime;

// A summary of all that each sensor has read so far. Use it from one thread at a time, and do not copy it.
typedef struct FcgagaMemory {
  uint64_t opaque[32];
} FcgagaMemory;

// A model's sizes. Every `_len` counts floats.
typedef struct FcgagaInfo {
  size_t sensors;
  // Steps read, and steps forecast.
  size_t window;
  size_t horizon;
  // 3 where a sensor's forecast is followed by its lower and upper bound, otherwise 1.
  size_t bands;
  uint32_t step_seconds;
  // The memory of an `FcgagaHistory`.
  size_t history_len;
  // The least scratch memory, and the fastest.
  size_t min_scratch_len;
  size_t scratch_len;
  // The output: `[sensors][bands][horizon]`.
  size_t forecast_len;
} FcgagaInfo;

// A piece of road whose speed one sensor measures.
typedef struct FcgagaPiece {
  // From `fcgaga_sensor_index`.
  size_t sensor;
  // Miles for mph, kilometres for km/h, and metres for m/s.
  float length;
} FcgagaPiece;

// A travel time in minutes, with the bounds of its 80% interval. Those are NaN where the model has no intervals.
typedef struct FcgagaTrip {
  float minutes;
  float lower;
  float upper;
} FcgagaTrip;

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// Makes a model with a memory give 11 quantiles, from which chances are more exact. The first three bands stay
// the forecast and its bounds. Any other model stays as it is. Call `fcgaga_model_info` again afterwards.
FcgagaStatus fcgaga_model_use_quantiles(struct FcgagaModel *model);

// Fills in `chances` for one sensor and one step ahead, counted from 0. `out` is a forecast of this model.
FcgagaStatus fcgaga_chances(const struct FcgagaModel *model,
                            const float *out,
                            size_t out_len,
                            size_t sensor,
                            size_t step,
                            float threshold,
                            struct FcgagaChances *chances);

// Starts an empty history whose first step begins at `start`. It keeps using `memory`.
FcgagaStatus fcgaga_history_init(struct FcgagaHistory *history,
                                 const struct FcgagaModel *model,
                                 struct FcgagaTime start,
                                 float *memory,
                                 size_t memory_len);

// Records a reading in the step that starts at or before `time`, and closes all earlier steps.
// NaN stands for a missing reading. A refused reading changes nothing.
FcgagaStatus fcgaga_history_push(struct FcgagaHistory *history, size_t sensor, struct FcgagaTime time, float reading);

// Closes every step that ends at or before `time`.
FcgagaStatus fcgaga_history_advance(struct FcgagaHistory *history, struct FcgagaTime time);

// Forecasts from the newest closed step. `origin`, unless it is null, receives that step's start.
FcgagaStatus fcgaga_forecast(const struct FcgagaModel *model,
                             const struct FcgagaHistory *history,
                             float *scratch,
                             size_t scratch_len,
                             float *out,
                             size_t out_len,
                             struct FcgagaTime *origin);

// Sets `len` to the number of `uint32_t` values in a memory's buffer, or to 0 if the model has no memory.
// A saved memory has four times as many bytes.
FcgagaStatus fcgaga_memory_len(const struct FcgagaModel *model, size_t *len);

// Starts from the memory that training left in the model, or for a starter from an empty one. It keeps using `buffer`.
FcgagaStatus fcgaga_memory_init(struct FcgagaMemory *memory,
                                const struct FcgagaModel *model,
                                uint32_t *buffer,
                                size_t buffer_len);

// Starts a memory that knows nothing, as for readings from before the end of training. It keeps using `buffer`.
FcgagaStatus fcgaga_memory_init_empty(struct FcgagaMemory *memory,
                                      const struct FcgagaModel *model,
                                      uint32_t *buffer,
                                      size_t buffer_len);

// Points `saved` at the memory as `len` bytes with a checksum, which any CPU can restore. They lie in its
// buffer, and hold until the memory next changes.
FcgagaStatus fcgaga_memory_save(struct FcgagaMemory *memory, const uint8_t **saved, size_t *len);

// Verifies `saved_len` bytes from `fcgaga_memory_save`, and goes on from them. It keeps using `buffer`.
// The bytes lie either at the start of `buffer`, or wholly outside it and are then copied.
FcgagaStatus fcgaga_memory_restore(struct FcgagaMemory *memory,
                                   const struct FcgagaModel *model,
                                   const uint8_t *saved,
                                   size_t saved_len,
                                   uint32_t *buffer,
                                   size_t buffer_len);

// Closes every step that ends at or before `time`, in the history and in the memory. Call it in place of
// `fcgaga_history_advance`, and before each `fcgaga_history_push`: a step that those close is lost to the memory.
// Now and then it forecasts, to keep the intervals right, and so overwrites `out`. A step that the memory
// already has only fills the window.
FcgagaStatus fcgaga_memory_advance(struct FcgagaMemory *memory,
                                   const struct FcgagaModel *model,
                                   struct FcgagaHistory *history,
                                   struct FcgagaTime time,
                                   float *scratch,
                                   size_t scratch_len,
                                   float *out,
                                   size_t out_len);

// As `fcgaga_forecast`, with this memory in place of the model's own. It must end at the history's newest step.
FcgagaStatus fcgaga_memory_forecast(const struct FcgagaMemory *memory,
                                    const struct FcgagaModel *model,
                                    const struct FcgagaHistory *history,
                                    float *scratch,
                                    size_t scratch_len,
                                    float *out,
                                    size_t out_len,
                                    struct FcgagaTime *origin);

// Sets `time` to the start of the memory's last step. A memory that has taken in none gives `NO_WINDOW`.
FcgagaStatus fcgaga_memory_time(const struct FcgagaMemory *memory, struct FcgagaTime *time);

// Takes `time` for the start of the memory's last step, and keeps all that it has learned. This is the way back
// after a wrong clock has moved time ahead.
FcgagaStatus fcgaga_memory_rewind(struct FcgagaMemory *memory, struct FcgagaTime time);

// Verifies the `len` bytes of a `.fcg` file. They start at a multiple of 4 (64 is fastest), are
// read in place, and must stay unchanged while the model is used.
FcgagaStatus fcgaga_model_load(struct FcgagaModel *model, const uint8_t *file, size_t len);

// Fills in `info`.
FcgagaStatus fcgaga_model_info(const struct FcgagaModel *model, struct FcgagaInfo *info);

// Finds the row of the sensor with this id, which is UTF-8 and ends in a zero byte.
FcgagaStatus fcgaga_sensor_index(const struct FcgagaModel *model, const char *id, size_t *index);

// Points `id` at the `len` bytes of a row's id, inside the file. No zero byte follows them.
FcgagaStatus fcgaga_sensor_id(const struct FcgagaModel *model, size_t index, const char **id, size_t *len);

// Forecasts the file's probe window on this CPU, and compares with the stored answer.
FcgagaStatus fcgaga_self_test(const struct FcgagaModel *model,
                              float *scratch,
                              size_t scratch_len,
                              float *out,
                              size_t out_len);

// Replaces the holidays that the model was trained with, for `fcgaga_memory_advance`. They are local dates as
// days since 1970-01-01, in rising order, and must stay unchanged while the model is used.
FcgagaStatus fcgaga_model_use_holidays(struct FcgagaModel *model, const int32_t *days, size_t len);

// Gives a starter its network: so many sensors, which are known by their rows, and a step from 60 to 3600
// seconds. A reading of 0 is real for counts, and a fault for speeds. Call it before `fcgaga_model_info`.
FcgagaStatus fcgaga_model_use_network(struct FcgagaModel *model,
                                      size_t sensors,
                                      uint32_t step_seconds,
                                      bool zeros_are_real);

// Fills in `trip` for the `route_len` pieces of `route`, in driving order. The driver leaves at the start of the
// step `departure` ahead, counted from 0. `out` is a forecast of this model. A model without a unit is taken to
// forecast mph or km/h.
FcgagaStatus fcgaga_trip(const struct FcgagaModel *model,
                         const float *out,
                         size_t out_len,
                         const struct FcgagaPiece *route,
                         size_t route_len,
                         size_t departure,
                         struct FcgagaTrip *trip);

// A sentence that explains a status. It is never null, and never freed.
const char *fcgaga_status_text(int32_t status);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* FCGAGA_H */
