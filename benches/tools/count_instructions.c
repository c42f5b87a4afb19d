/* A QEMU plugin that prints how many instructions a program ran.
 *
 * QEMU does not install its plugin header everywhere, so the few functions are declared here.
 * PLUGIN_VERSION is 1 up to QEMU 8, and 2 from QEMU 9 on. */
#include <inttypes.h>
#include <stdatomic.h>
#include <stdio.h>

struct block;
void qemu_plugin_register_vcpu_tb_trans_cb(uint64_t id, void (*translated)(uint64_t, struct block *));
void qemu_plugin_register_vcpu_tb_exec_cb(struct block *, void (*ran)(unsigned, void *), int flags, void *data);
void qemu_plugin_register_atexit_cb(uint64_t id, void (*ended)(uint64_t, void *), void *data);
size_t qemu_plugin_tb_n_insns(const struct block *);

int qemu_plugin_version = PLUGIN_VERSION;

static atomic_uint_least64_t total;

static void ran(unsigned cpu, void *length) { total += (uintptr_t)length; }

static void translated(uint64_t id, struct block *block) {
    qemu_plugin_register_vcpu_tb_exec_cb(block, ran, 0, (void *)qemu_plugin_tb_n_insns(block));
}

static void ended(uint64_t id, void *unused) { dprintf(1, "%" PRIu64 "\n", (uint64_t)total); }

int qemu_plugin_install(uint64_t id, const void *info, int argc, char **argv) {
    qemu_plugin_register_vcpu_tb_trans_cb(id, translated);
    qemu_plugin_register_atexit_cb(id, ended, NULL);
    return 0;
}
