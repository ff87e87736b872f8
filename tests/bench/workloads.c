/* bench WHERE WORKLOAD [NUMBER...]
 *
 * WHERE is iscsi://ADDRESS/TARGET/LUN, an sg device, or floor:FILE. tests/bench/run calls this. */
#include "bench.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdlib.h>

#define POOL_SIZE (4 * MIB)

struct work {
    struct connection connection;
    uint64_t numbers[4];
    uint8_t *pool;
    uint64_t started, ended; /* a stream, so that several clients' figures can be joined */
};

void die(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    fputs("bench: ", stderr);
    vfprintf(stderr, format, arguments);
    fputc('\n', stderr);
    va_end(arguments);
    exit(1);
}

static void must(struct work *work, struct order order)
{
    if (!work->connection.send(&work->connection, &order))
        die("command 0x%02x failed", order.cdb[0]);
}

static void take_attentions(struct work *work)
{
    for (int i = 0;
         i < 8 && !work->connection.send(&work->connection, &(struct order){{OP_TEST_UNIT_READY}});
         i++)
        continue;
}

static uint64_t scramble(uint64_t number)
{
    number = (number ^ number >> 30) * 0xbf58476d1ce4e5b9;
    number = (number ^ number >> 27) * 0x94d049bb133111eb;
    return number ^ number >> 31;
}

/* Runs of 32 bytes. To compress about 2:1, every other one repeats a recent one. */
static void fill_pool(uint8_t *pool, bool compressible)
{
    for (size_t i = 0; i < POOL_SIZE / 8; i++) {
        size_t run = i / 4;
        if (compressible && run % 2 && run > 64)
            run -= 1 + 2 * (scramble(run) % 32);
        put_be64(pool + 8 * i, scramble(4 * run + i % 4 + 1));
    }
}

static struct order tape_block(struct work *work, enum direction direction, uint64_t index)
{
    size_t size = work->numbers[0] * KIB;
    struct order order = {
        {direction == DATA_OUT ? OP_WRITE : OP_READ}, direction, work->pool, size};
    order.data += direction == DATA_OUT ? index * size % POOL_SIZE : 0;
    put_be24(order.cdb + 2, size);
    return order;
}

static struct order disk_blocks(struct work *work, enum direction direction, uint64_t index)
{
    enum { READ_10 = 0x28, WRITE_10 = 0x2a, SECTOR = 512 };
    struct order order = tape_block(work, direction, index);
    memset(order.cdb, 0, CDB_MAX);
    order.cdb[0] = direction == DATA_OUT ? WRITE_10 : READ_10;
    put_be32(order.cdb + 2, index * order.size / SECTOR);
    put_be16(order.cdb + 7, order.size / SECTOR);
    return order;
}

/* Numbers: KiB in a block, MiB in all, and 1 for compressible. Gives MB/s. */
static double stream(struct work *work, enum direction direction,
                     struct order (*block)(struct work *, enum direction, uint64_t))
{
    uint64_t count = work->numbers[1] * KIB / work->numbers[0];
    fill_pool(work->pool, work->numbers[2]);
    work->started = clock_us();
    for (uint64_t i = 0; i < count; i++)
        must(work, block(work, direction, i));
    work->ended = clock_us();
    double rate = (double)(work->numbers[1] * MIB) / (double)(work->ended - work->started);
    size_t last = (count - 1) * work->numbers[0] * KIB % POOL_SIZE;
    if (direction == DATA_IN && memcmp(work->pool, work->pool + last, work->numbers[0] * KIB) != 0)
        die("the last block read is not the last written");
    return rate;
}

/* Cutting the old data off and the last flush are left out of the time, for every target. */
static double write_tape(struct work *work)
{
    must(work, (struct order){{OP_REWIND}});
    work->connection.send(&work->connection, &(struct order){{OP_ERASE}}); /* tgt has none */
    double rate = stream(work, DATA_OUT, tape_block);
    must(work, (struct order){{OP_WRITE_FILEMARKS, 0, 0, 0, 1}});
    return rate;
}

/* Numbers: 1 to encrypt from now on, and 0 not to. Gives that. */
static double set_key(struct work *work)
{
    uint8_t mode = work->numbers[0] ? 2 : 0;
    uint8_t page[52] = {0, 0x10, 0, sizeof page - 4, 0x40, 0, mode, mode, 1, [19] = 32, 7};
    must(work, (struct order){{OP_SECURITY_PROTOCOL_OUT, 0x20, 0, 0x10, [9] = sizeof page},
                              DATA_OUT,
                              page,
                              sizeof page});
    return (double)work->numbers[0];
}

static double read_tape(struct work *work)
{
    must(work, (struct order){{OP_REWIND}});
    return stream(work, DATA_IN, tape_block);
}

static double write_disk(struct work *work)
{
    return stream(work, DATA_OUT, disk_blocks);
}

static double read_disk(struct work *work)
{
    return stream(work, DATA_IN, disk_blocks);
}

/* Repeats a command for half a second. Gives commands a second. */
static double rate_of(struct work *work, struct order (*next)(struct work *, uint64_t))
{
    uint64_t started = clock_us();
    uint64_t count = 0;
    for (; count % 2 || clock_us() - started < 500000; count++) /* moves end where they began */
        must(work, next(work, count));
    return (double)count * 1e6 / (double)(clock_us() - started);
}

static struct order next_test(struct work *work, uint64_t index)
{
    (void)work;
    (void)index;
    return (struct order){{OP_TEST_UNIT_READY}};
}

/* Numbers: the first slot's address, and how many. */
static struct order next_status(struct work *work, uint64_t index)
{
    (void)index;
    struct order order = {
        {OP_READ_ELEMENT_STATUS, 0x12}, DATA_IN, work->pool, 16 + 52 * work->numbers[1]};
    put_be16(order.cdb + 2, work->numbers[0]);
    put_be16(order.cdb + 4, work->numbers[1]);
    put_be24(order.cdb + 7, order.size);
    return order;
}

/* Numbers: the address of a full element, and of an empty one. */
static struct order next_move(struct work *work, uint64_t index)
{
    struct order order = {{OP_MOVE_MEDIUM}};
    put_be16(order.cdb + 4, work->numbers[index % 2]);
    put_be16(order.cdb + 6, work->numbers[1 - index % 2]);
    return order;
}

/* Numbers: the blocks on the tape. */
static struct order next_locate(struct work *work, uint64_t index)
{
    struct order order = {{OP_LOCATE_16}};
    put_be64(order.cdb + 4, scramble(index + 1) % work->numbers[0]);
    return order;
}

/* UNLOAD, LOAD and a SPACE to the end, which needs the cartridge's files open. */
static struct order next_load(struct work *work, uint64_t index)
{
    (void)index;
    must(work, (struct order){{OP_LOAD_UNLOAD}});
    must(work, (struct order){{OP_LOAD_UNLOAD, 0, 0, 0, 1}});
    return (struct order){{OP_SPACE_6, SPACE_END_OF_DATA}};
}

static int by_size(const void *a, const void *b)
{
    return (*(const uint64_t *)a > *(const uint64_t *)b) -
           (*(const uint64_t *)a < *(const uint64_t *)b);
}

/* Numbers: as for a move, then a percentile. Gives microseconds. */
static double move_latency(struct work *work)
{
    uint64_t times[2000];
    for (size_t i = 0; i < COUNT(times); i++) {
        uint64_t started = clock_us();
        must(work, next_move(work, i));
        times[i] = clock_us() - started;
    }
    qsort(times, COUNT(times), sizeof *times, by_size);
    size_t at = COUNT(times) * MIN(work->numbers[2], 99) / 100;
    return (double)times[at];
}

/* Numbers: how many blocks of 16 bytes to write, in thousands. Gives the blocks written. */
static double fill_tape(struct work *work)
{
    uint8_t list[12] = {0, 0, 0x10, 8, [11] = 16};
    must(work,
         (struct order){{OP_MODE_SELECT_6, 0x10, 0, 0, sizeof list}, DATA_OUT, list, sizeof list});
    for (uint64_t i = 0; i < work->numbers[0]; i++)
        must(work, (struct order){
                       {OP_WRITE, 0x01, 0, 1000 >> 8, 1000 & 0xff}, DATA_OUT, work->pool, 16000});
    must(work, (struct order){{OP_WRITE_FILEMARKS, 0, 0, 0, 1}});
    return (double)work->numbers[0] * 1000;
}

static const struct workload {
    const char *name;
    double (*run)(struct work *work);
    struct order (*next)(struct work *work, uint64_t index);
} workloads[] = {
    {"write", write_tape},     {"read", read_tape},           {"write-disk", write_disk},
    {"read-disk", read_disk},  {"latency", move_latency},     {"fill", fill_tape},
    {"key", set_key},          {"test", NULL, next_test},     {"status", NULL, next_status},
    {"move", NULL, next_move}, {"locate", NULL, next_locate}, {"load", NULL, next_load},
};

int main(int count, char **arguments)
{
    struct work work = {.pool = xcalloc(POOL_SIZE, 1)};
    const struct workload *workload = workloads;
    while (count > 2 && workload < workloads + COUNT(workloads) &&
           strcmp(workload->name, arguments[2]) != 0)
        workload++;
    if (count < 3 || count > 7 || workload == workloads + COUNT(workloads))
        die("usage: bench WHERE WORKLOAD [NUMBER...]");
    for (int i = 3; i < count; i++)
        if (!parse_number(arguments[i], UINT32_MAX, &work.numbers[i - 3]))
            die("%s is not a number", arguments[i]);
    if (text_starts(arguments[1], "floor:"))
        work.connection = open_floor(arguments[1] + strlen("floor:"));
    else
        work.connection =
            (text_starts(arguments[1], "iscsi:") ? open_iscsi : open_generic)(arguments[1]);
    take_attentions(&work);
    double figure = workload->run ? workload->run(&work) : rate_of(&work, workload->next);
    printf("%.0f %" PRIu64 " %" PRIu64 "\n", figure, work.started, work.ended);
    free(work.pool);
    return 0;
}
