/* The peak of one x86 core: loops of nothing but independent multiply-adds in registers.
 *
 *     cc -O2 benches/tools/peak.c -o peak && ./peak */
#include <stdio.h>
#include <time.h>

enum { TURNS = 1000000, ROUNDS = 50, SUMS = 12 };

/* Repeats instructions for SUMS registers, whose number they write as \i. */
#define FOR_EACH_SUM(text) ".irp i, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11\n" text "\n.endr"
#define REGISTERS                                                                                            \
    "xmm0", "xmm1", "xmm2", "xmm3", "xmm4", "xmm5", "xmm6", "xmm7", "xmm8", "xmm9", "xmm10", "xmm11", "xmm12", \
        "xmm13", "xmm14", "xmm15"
#define LOOP(name, text)                                                                           \
    static void name(void) {                                                                       \
        __asm__ volatile("vzeroall" ::: REGISTERS);                                                \
        for (int turn = 0; turn < TURNS; turn++) __asm__ volatile(FOR_EACH_SUM(text)::: REGISTERS); \
    }

LOOP(avx512_int8, "vpdpbusd %%zmm14, %%zmm15, %%zmm\\i")
LOOP(avx512_f32, "vfmadd231ps %%zmm14, %%zmm15, %%zmm\\i")
/* AVX2 has no dot product, and takes three instructions for one. */
LOOP(avx2_int8, "vpmaddubsw %%ymm14, %%ymm15, %%ymm12\n"
                "vpmaddwd %%ymm12, %%ymm13, %%ymm12\n"
                "vpaddd %%ymm12, %%ymm\\i, %%ymm\\i")
LOOP(avx2_f32, "vfmadd231ps %%ymm14, %%ymm15, %%ymm\\i")

static double seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec + now.tv_nsec / 1e9;
}

/* `width` is the multiply-adds for each sum in a turn. */
static void print_peak(const char *name, void (*loop)(void), int width) {
    double best = 1e9;
    for (int round = 0; round < ROUNDS; round++) {
        double start = seconds();
        loop();
        double time = seconds() - start;
        if (time < best) best = time;
    }
    printf("%s: %.0f G multiply-adds a second\n", name, (double)TURNS * SUMS * width / best / 1e9);
}

int main(void) {
    if (__builtin_cpu_supports("avx512vnni")) print_peak("AVX-512 int8", avx512_int8, 64);
    if (__builtin_cpu_supports("avx512f")) print_peak("AVX-512 f32", avx512_f32, 16);
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
        print_peak("AVX2 int8", avx2_int8, 32);
        print_peak("AVX2 f32", avx2_f32, 8);
    }
    return 0;
}
