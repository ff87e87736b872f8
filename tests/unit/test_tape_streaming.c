/* The ways that large blocks are sped up never change what a host reads. */
#include "support/spool.h"
#include "support/spool_files.h"

#include "../../src/tape/internal.h"

#include <fcntl.h>
#include <unistd.h>

enum { LARGE = 256 * 1024 };

static void both_ways_to_a_checksum_agree(void **state)
{
    (void)state;
    const uint8_t *data = spool_pattern(5000, 1);
    assert_int_equal(checksum_by_tables((const uint8_t *)"123456789", 9), 0xe3069283);
    for (size_t size = 0; size < 4000; size += 1 + size / 16) {
        assert_int_equal(checksum_by_tables(data + size % 8, size),
                         spool_crc32c(data + size % 8, size));
        assert_int_equal(checksum_of(data + size % 8, size), spool_crc32c(data + size % 8, size));
    }
}

/* Zeros, with noise on both sides of where the two parts meet, so that every length of literals
 * has to be joined. */
static void a_block_packed_in_two_parts_reads_back(void **state)
{
    static uint8_t block[LARGE];
    struct rig *rig = spool_start(state, "");
    uint64_t seed = 1;
    for (unsigned round = 0; round < 300; round++) {
        size_t size = LARGE / 4 + spool_random(&seed) % (LARGE / 2);
        size_t before = spool_random(&seed) % (round % 3 ? 20 : 600);
        size_t after = round % 50 ? round : size * 7 / 16;
        memset(block, 0, size);
        for (size_t at = size * 9 / 16 - before; at < size * 9 / 16 + after; at++)
            block[at] = (uint8_t)spool_random(&seed);
        expect(spool_send_data(rig, block, size, OP_WRITE, 0, BE24(size)), "GOOD");
        expect(spool_space(rig, SPACE_BLOCKS, -1), "GOOD");
        struct result result = spool_read(rig, size);
        expect(result, "GOOD");
        assert_memory_equal(result.data, block, size);
    }
    AUTO_CLOSE int fd = open(spool_path(rig, "0.data"), O_RDONLY);
    assert_in_range(lseek(fd, 0, SEEK_END), 1, 1 * MIB);
}

static struct rig *start_with_large_blocks(void **state)
{
    struct rig *rig = spool_start(state, "");
    for (unsigned seed = 0; seed < 6; seed++)
        expect(spool_write(rig, LARGE, seed), "GOOD");
    spool_good(rig, OP_REWIND);
    return rig;
}

static void a_block_read_ahead_is_served_only_at_its_place(void **state)
{
    struct rig *rig = start_with_large_blocks(state);
    for (unsigned object = 0; object < 12; object++) {
        expect(spool_locate(rig, 0, object * 5 % 6), "GOOD");
        spool_expect_block(rig, LARGE, object * 5 % 6);
    }
    spool_good(rig, OP_REWIND);
    spool_expect_block(rig, LARGE, 0);
    struct result result = spool_read(rig, 10);
    spool_expect(result, "0/00/00 ILI -262134");
    assert_memory_equal(result.data, spool_pattern(LARGE, 1), 10);
    spool_expect_block(rig, LARGE, 2);
}

static void a_block_read_ahead_is_forgotten_when_it_is_overwritten(void **state)
{
    struct rig *rig = start_with_large_blocks(state);
    for (unsigned seed = 10; seed < 40; seed++) {
        spool_good(rig, OP_REWIND);
        spool_expect_block(rig, LARGE, 0);
        expect(spool_write(rig, LARGE, seed), "GOOD");
        expect(spool_space(rig, SPACE_BLOCKS, -1), "GOOD");
        spool_expect_block(rig, LARGE, seed);
    }
}

static void damage_ahead_is_reported_by_the_read_that_meets_it(void **state)
{
    struct rig *rig = start_with_large_blocks(state);
    AUTO_CLOSE int fd = open(spool_path(rig, "0.data"), O_WRONLY);
    assert_int_equal(pwrite(fd, "damage", 6, lseek(fd, 0, SEEK_END) - 100), 6);
    for (unsigned seed = 0; seed < 5; seed++)
        spool_expect_block(rig, LARGE, seed);
    expect(spool_read(rig, LARGE), "3/11/00");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(both_ways_to_a_checksum_agree),
        RIG_TEST(a_block_packed_in_two_parts_reads_back),
        RIG_TEST(a_block_read_ahead_is_served_only_at_its_place),
        RIG_TEST(a_block_read_ahead_is_forgotten_when_it_is_overwritten),
        RIG_TEST(damage_ahead_is_reported_by_the_read_that_meets_it),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
