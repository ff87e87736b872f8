/* The benchmark's client. It sends one command at a time, and prints one figure. */
#ifndef VSMC_TESTS_BENCH_H
#define VSMC_TESTS_BENCH_H

#include "vsmc/scsi.h"

struct order {
    uint8_t cdb[CDB_MAX];
    enum direction direction;
    uint8_t *data;
    size_t size;
};

/* A way to a LUN. `send` returns whether the status was GOOD. */
struct connection {
    bool (*send)(struct connection *connection, const struct order *order);
    void *context;
    int number; /* a LUN or a descriptor */
};

_Noreturn void die(const char *format, ...) PRINTF(1, 2);
struct connection open_iscsi(const char *url);
struct connection open_generic(const char *path);
/* The same bytes over a bare loopback socket, to and from a file. */
struct connection open_floor(const char *path);

#endif
