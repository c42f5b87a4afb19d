/* Runs a model on ONNX Runtime some number of times, on one thread:
 *
 *     ort_forecast LIBRARY MODEL.onnx COUNT [NAME TYPE FILE SHAPE]...
 *
 * TYPE is ONNX's number for the input's type, FILE holds its raw values, and SHAPE is such as 1,207,12.
 * The library's Python wheel has no header, so its functions are taken from their fixed places in
 * the table of the C API. */
#include <dlfcn.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    GET_ERROR_MESSAGE = 2,
    CREATE_ENV = 3,
    DISABLE_TELEMETRY_EVENTS = 6,
    CREATE_SESSION = 7,
    RUN = 9,
    CREATE_SESSION_OPTIONS = 10,
    SET_INTRA_OP_NUM_THREADS = 24,
    CREATE_TENSOR_WITH_DATA = 49,
    CREATE_CPU_MEMORY_INFO = 69,
    RELEASE_VALUE = 96,
};
enum { API_VERSION = 17, LOG_ERRORS = 3, MOST_INPUTS = 8, MOST_AXES = 4 };

static void **api;

/* Calls the function at a place in the table, whose parameters have these types. */
#define CALL(place, types, ...) ((void *(*)types)api[place])(__VA_ARGS__)

static void fail(const char *message) {
    fprintf(stderr, "error: %s\n", message);
    exit(1);
}

static void check(void *status) {
    if (status) fail(CALL(GET_ERROR_MESSAGE, (void *), status));
}

static void open_library(const char *path) {
    struct base { void **(*get_api)(uint32_t); };
    void *library = dlopen(path, RTLD_NOW);
    if (!library) fail(dlerror());
    struct base *(*get_base)(void) = (struct base *(*)(void))dlsym(library, "OrtGetApiBase");
    api = get_base()->get_api(API_VERSION);
}

static void *open_session(const char *model) {
    void *env, *options, *session;
    check(CALL(CREATE_ENV, (int, const char *, void **), LOG_ERRORS, "count", &env));
    check(CALL(DISABLE_TELEMETRY_EVENTS, (void *), env));
    check(CALL(CREATE_SESSION_OPTIONS, (void **), &options));
    check(CALL(SET_INTRA_OP_NUM_THREADS, (void *, int), options, 1));
    check(CALL(CREATE_SESSION, (void *, const char *, void *, void **), env, model, options, &session));
    return session;
}

static void *read_tensor(int type, const char *path, char *shape) {
    FILE *file = fopen(path, "rb");
    if (!file) fail(path);
    fseek(file, 0, SEEK_END);
    size_t len = ftell(file);
    rewind(file);
    void *values = malloc(len);
    if (fread(values, 1, len, file) != len) fail(path);
    fclose(file);

    int64_t sizes[MOST_AXES];
    size_t axes = 0;
    for (char *size = strtok(shape, ","); size && axes < MOST_AXES; size = strtok(NULL, ","))
        sizes[axes++] = atoll(size);

    void *memory, *tensor;
    check(CALL(CREATE_CPU_MEMORY_INFO, (int, int, void **), 0, 0, &memory));
    check(CALL(CREATE_TENSOR_WITH_DATA, (void *, void *, size_t, int64_t *, size_t, int, void **), memory, values,
               len, sizes, axes, type, &tensor));
    return tensor;
}

int main(int argc, char **argv) {
    if (argc < 4 || argc % 4 != 0 || argc / 4 - 1 > MOST_INPUTS)
        fail("usage: ort_forecast LIBRARY MODEL.onnx COUNT [NAME TYPE FILE SHAPE]...");
    open_library(argv[1]);
    void *session = open_session(argv[2]);

    const char *names[MOST_INPUTS];
    void *inputs[MOST_INPUTS];
    size_t count = 0;
    for (char **input = argv + 4; *input; input += 4, count++) {
        names[count] = input[0];
        inputs[count] = read_tensor(atoi(input[1]), input[2], input[3]);
    }

    const char *output_name = "forecast";
    for (int run = atoi(argv[3]); run > 0; run--) {
        void *output = NULL;
        check(CALL(RUN, (void *, void *, const char **, void **, size_t, const char **, size_t, void **), session,
                   NULL, names, inputs, count, &output_name, 1, &output));
        ((void (*)(void *))api[RELEASE_VALUE])(output);
    }
    return 0;
}
