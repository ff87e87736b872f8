/* The commands of LTFS's sg backend, Proxmox Backup Server and CTA, byte for byte as their sources
 * send them, with the checks that they make. None of the programs is run. */
#include "support/spool.h"

static struct result log_page(struct rig *rig, uint8_t page, uint16_t room)
{
    struct result result = spool_send(rig, 0x4d, 0, 0x40 + page, 0, 0, 0, 0, BE16(room));
    expect(result, "GOOD");
    return result;
}

/* LTFS sends back a buffer of a fixed size, whatever it sensed. */
static struct spool_modes ltfs_sense(struct rig *rig, uint8_t page, uint8_t subpage, uint8_t size)
{
    struct spool_modes modes = {.size = size};
    struct result result = spool_send(rig, 0x5a, 0, page, subpage, 0, 0, 0, 0, size);
    expect(result, "GOOD");
    assert_int_equal(result.size, size);
    assert_int_equal(get_be16(result.data + 6), 8);
    memcpy(modes.data + 2, result.data + 2, size - 2U);
    return modes;
}

static void ltfs_open(struct rig *rig)
{
    static const uint8_t needed[] = {0x00, 0x01, 0x03, 0x04, 0x05, 0x08, 0x0a, 0x0b,
                                     0x10, 0x12, 0x19, 0x1b, 0x1e, 0x34, 0x4d, 0x55,
                                     0x5a, 0x5e, 0x5f, 0x82, 0x8c, 0x8d, 0x91, 0x92};
    struct result list = spool_send(rig, 0xa3, 0x0c, 0x80, 0, 0, 0, BE32(4096));
    assert_int_equal(get_be32(list.data) + 4, list.size);
    assert_int_equal(get_be32(list.data) % 20, 0);
    FOR_EACH (opcode, needed) {
        size_t at = 4;
        while (at < list.size && list.data[at] != *opcode)
            at += 20;
        assert_true(at < list.size);
        assert_true(get_be32(list.data + at + 16) > 0); /* the recommended timeout */
    }
    spool_good(rig, 0x00);
    expect(spool_send_data(rig, (uint8_t[24]){[15] = 7}, 24, 0x5f, 6, 0, 0, 0, BE32(24)), "GOOD");
    expect(spool_send_data(rig, (uint8_t[24]){[7] = 7}, 24, 0x5f, 1, 3, 0, 0, BE32(24)), "GOOD");
    spool_good(rig, 0x1e);
    spool_good(rig, 0x5e, 3, 0, 0, 0, 0, 0, BE16(4096));
}

/* Partition 0's capacity in MiB. */
static uint64_t ltfs_capacity(struct rig *rig, size_t partitions)
{
    if (rig->config->library.model->native == LTO_5) {
        for (unsigned code = 1; code <= 4; code++)
            assert_int_equal(spool_parameter(rig, 0x31, code).size, 4);
        return spool_counter(rig, 0x31, 3);
    }
    assert_in_range(log_page(rig, 0x17, 0xffff).size, 4, 1024);
    for (unsigned code = 0x0202; code <= 0x0204; code++)
        assert_int_equal(spool_parameter(rig, 0x17, code).size, 8 * partitions);
    return get_be32(spool_parameter(rig, 0x17, 0x0202).data + 4) * UINT64_C(1000000) / MIB;
}

static void ltfs_load(struct rig *rig, size_t partitions)
{
    uint64_t warning = ltfs_capacity(rig, partitions) / 2;
    struct spool_modes modes = ltfs_sense(rig, 0x10, 1, 48);
    put_be16(modes.data + SPOOL_PAGE + 6, MIN(warning, 0xffff));
    expect(spool_select(rig, &modes), "GOOD");

    bool ibm = rig->config->library.model->names_media;
    spool_good(rig, 0x1b, 0, 0, 0, 1);
    struct result all = spool_send(rig, 0x5a, 0, 0x3f, 0, 0, 0, 0, 0, 255);
    assert_true(ibm ? memchr("\x58\x68\x78\x88\x98\xa8", all.data[2], 6) != NULL
                    : all.data[2] == 0);
    assert_non_null(memchr("\x58\x5a\x5c\x5e\x60\x62", all.data[8], 6));
    spool_good(rig, 0x1e, 0, 0, 0, 1);
    spool_expect_at(rig, "0:0:0");
    if (ibm) {
        modes = ltfs_sense(rig, 0x0a, 0xf0, 48);
        memset(modes.data + SPOOL_PAGE + 4, 0, 3);
        expect(spool_select(rig, &modes), "GOOD");
    }
    assert_false(ltfs_sense(rig, 0x10, 0, 32).data[3] & 0x80);
    assert_true(get_be24(spool_send(rig, 0x05).data + 1) >= 512 * KIB);
    modes = ltfs_sense(rig, 0x0f, 0, 32);
    modes.data[SPOOL_PAGE + 2] |= 0x80;
    expect(spool_select(rig, &modes), "GOOD");
}

static void ltfs_partition(struct rig *rig, uint8_t additional, uint16_t first, uint16_t second)
{
    spool_good(rig, 0x1b, 0, 0, 0, 1);
    struct spool_modes modes = ltfs_sense(rig, 0x11, 0, 28);
    uint8_t *page = modes.data + SPOOL_PAGE;
    assert_in_range(page[1], 0x0a, 0x0e);
    modes.size += page[1] - 0x0aU;
    page[3] = additional;
    page[4] = 0x20 | (page[4] & 0x1f);
    page[6] = additional ? 9 : 8;
    put_be16(page + 8, first);
    put_be16(page + 10, second);
    memset(page + 12, 0xa5, 4); /* it leaves these uninitialised */
    expect(spool_select(rig, &modes), "GOOD");
    spool_good(rig, 0x04, 0, 1);
}

/* Its list's length field counts itself. */
static void ltfs_write_coherency(struct rig *rig, uint8_t partition, uint64_t reference)
{
    const uint8_t list[79] = {BE32(79), BE16(0x080c), 0, BE16(70), 8, SPOOL_64(reference)};
    expect(spool_send_data(rig, list, 79, 0x8d, 1, 0, 0, 0, 0, 0, partition, 0, 0, BE32(79)),
           "GOOD");
}

static uint64_t ltfs_reference(struct rig *rig)
{
    struct result result = spool_send(rig, 0x8c, 0, 0, 0, 0, 0, 0, 0, BE16(0x0009), BE32(13));
    assert_memory_equal(result.data + 4, ((uint8_t[]){BE16(0x0009), 0x80, BE16(4)}), 5);
    assert_in_range(get_be32(result.data + 9), 1, UINT32_MAX - 1);
    return get_be32(result.data + 9);
}

static void ltfs_format(struct rig *rig)
{
    ltfs_load(rig, 1);
    spool_good(rig, 0x0b, 0, 0, 0xff, 0xff);
    ltfs_partition(rig, 1, 1, 0xffff);
    for (uint8_t partition = 2; partition-- > 0;) {
        expect(spool_locate(rig, partition, 0), "GOOD");
        expect(spool_write(rig, 80, 1), "GOOD");
        spool_good(rig, 0x10, 1, BE24(1));
        expect(spool_write(rig, 512 * KIB, partition), "GOOD");
        spool_good(rig, 0x10, 0, BE24(1));
        assert_int_equal(get_be64(spool_send(rig, 0x34, 8, 0, 0, 0, 0, 0, 0, 32).data + 16), 4);
    }
    uint64_t reference = ltfs_reference(rig);
    ltfs_write_coherency(rig, 0, reference);
    ltfs_write_coherency(rig, 1, reference);
    spool_good(rig, 0x1e);
    spool_good(rig, 0x1b);
}

static void ltfs_mount(struct rig *rig)
{
    spool_good(rig, 0x1b, 0, 0, 0, 1);
    ltfs_load(rig, 2);
    expect(spool_send(rig, 0x8c, 0, 0, 0, 0, 0, 0, 0, BE16(0x1623), BE32(10)), "5/24/00");
    uint64_t reference = ltfs_reference(rig);
    for (uint8_t partition = 0; partition < 2; partition++) {
        struct result result =
            spool_send(rig, 0x8c, 0, 0, 0, 0, 0, 0, partition, BE16(0x080c), BE32(79));
        assert_int_equal(get_be16(result.data + 7), 70);
        assert_int_equal(get_be64(result.data + 10), reference);

        expect(spool_locate(rig, partition, 0), "GOOD");
        result = spool_read(rig, 512 * KIB);
        assert_int_equal(result.sense.information, 512 * KIB - result.size);
        expect(spool_send(rig, 0x92, 0, 0, partition, SPOOL_64(UINT64_MAX)), "8/00/05");
        spool_good(rig, 0x91, 1, 0, 0, SPOOL_64(-2));
        spool_good(rig, 0x91, 1, 0, 0, SPOOL_64(1));
        spool_expect_block(rig, 512 * KIB, partition);
    }
    spool_expect_at(rig, "1:3:1");
    expect(spool_write(rig, 10, 1), "GOOD");
    assert_int_not_equal(ltfs_reference(rig), reference);
}

/* After any error it does this. If either command fails, it starts again, without end. */
static void ltfs_take_dumps(struct rig *rig)
{
    static const uint8_t force[] = {0x80, 0, BE16(4), 0x01, 0x60, 0, 0};
    for (int forced = 0; forced < 2; forced++) {
        if (forced)
            expect(spool_send_data(rig, force, 8, 0x1d, 0x10, 0, BE16(8)), "GOOD");
        struct result result = spool_send(rig, 0x3c, 3, 1, BE24(0), BE24(4));
        uint32_t size = get_be24(result.data + 1);
        assert_true(size > 0 || !forced);
        result = spool_send(rig, 0x3c, 2, 1, BE24(0), BE24(size));
        expect(result, "GOOD");
        assert_int_equal(result.size, size);
    }
}

/* Both need partitions and log page 17h, which came with LTO-5. */
static bool suits_them(const struct drive_model *model)
{
    return model->native >= LTO_5 && model->native <= LTO_10;
}

static void ltfs_formats_mounts_and_unformats_on_every_model(void **state)
{
    for (size_t i = 0; drive_model_at(i); i++) {
        if (!suits_them(drive_model_at(i)))
            continue;
        struct rig *rig = spool_start_model(state, drive_model_at(i)->device.name, "PLAIN", "");
        for (int small = 0; small < 2; small++) {
            spool_swap(rig, "", small ? "--capacity=200M" : "");
            ltfs_open(rig);
            ltfs_format(rig);
            ltfs_mount(rig);
            ltfs_take_dumps(rig);
            ltfs_partition(rig, 0, 0xffff, 0);
            ltfs_load(rig, 1);
            spool_good(rig, 0x19, 3); /* its long erase ends when REQUEST SENSE has no progress */
            assert_int_equal(get_be16(spool_send(rig, 0x03, 0, 0, 0, 18).data + 12), 0);
            spool_good(rig, 0x1e);
        }
    }
}

static void proxmox_open(struct rig *rig)
{
    spool_good(rig, 0x00);
    struct spool_modes modes = spool_sense(rig, 0x0f, 0);
    assert_int_equal(modes.size, 32);
    assert_int_equal(modes.data[SPOOL_PAGE + 1], 0x0e);
    modes.data[3] = (modes.data[3] & 0x8f) | 0x10;
    put_be24(modes.data + 13, 0);
    modes.data[SPOOL_PAGE + 2] |= 0x80;
    expect(spool_select(rig, &modes), "GOOD");
}

static void proxmox_status(struct rig *rig)
{
    assert_int_equal(spool_sense(rig, 0x1d, 0).data[SPOOL_PAGE + 1], 0x1e);
    struct result activity = spool_parameter(rig, 0x11, 0);
    assert_int_equal(activity.size, 4);
    assert_true(activity.data[0] & 1);
    assert_int_equal(activity.data[2], 0);
    assert_int_equal(get_be16(log_page(rig, 0x12, 512).data + 2), 0x0c);
    assert_int_equal(spool_counter(rig, 0x17, 0), 1);
    struct result all = spool_send(rig, 0x8c, 0, 0, 0, 0, 0, 0, 0, 0, 0, BE32(32768));
    assert_int_equal(get_be32(all.data) + 4, all.size);
    char date[9] = "";
    memcpy(date, spool_attribute(rig, 0, 0x0406).data, 8);
    assert_int_equal(strspn(date, "0123456789"), 8);
    assert_true(strcmp(date, "20000101") > 0);
}

static void proxmox_formats_labels_backs_up_and_restores_on_every_model(void **state)
{
    static const unsigned labels[][3] = {
        {0x0800, 1, 8}, {0x0801, 1, 32}, {0x0802, 1, 8}, {0x0803, 2, 160}, {0x0808, 2, 160}};
    static const char text[160] = "Proxmox";
    for (size_t i = 0; drive_model_at(i); i++) {
        if (!suits_them(drive_model_at(i)))
            continue;
        struct rig *rig = spool_start_model(state, drive_model_at(i)->device.name, "PLAIN", "");
        spool_swap(rig, "", "");
        proxmox_open(rig);
        spool_good(rig, 0x01);
        spool_good(rig, 0x04, drive_model_at(i)->native == LTO_9);
        FOR_EACH (row, labels) {
            expect(spool_write_attribute(rig, 0, (*row)[0], (uint8_t)(*row)[1], text, 0), "GOOD");
            expect(spool_write_attribute(rig, 0, (*row)[0], (uint8_t)(*row)[1], text, (*row)[2]),
                   "GOOD");
        }
        for (unsigned file = 0; file < 3; file++) {
            expect(spool_write(rig, 256 * KIB, file), "GOOD");
            spool_good(rig, 0x10, 1, BE24(1));
        }
        spool_good(rig, 0x10);
        spool_reload(rig);
        proxmox_open(rig);
        proxmox_status(rig);

        spool_good(rig, 0x92, 0x08, 0, 0, SPOOL_64(2 - 1));
        spool_good(rig, 0x11, 1, BE24(1));
        spool_expect_at(rig, "0:4:2");
        struct result result = spool_send(rig, 0x08, 2, BE24(256 * KIB));
        assert_int_equal(result.size, 256 * KIB);
        assert_memory_equal(result.data, spool_pattern(256 * KIB, 2), 256 * KIB);
        expect(spool_send(rig, 0x08, 2, BE24(256 * KIB)), "0/00/01");
        expect(spool_send(rig, 0x08, 2, BE24(256 * KIB)), "8/00/05");
        expect(spool_space(rig, SPACE_BLOCKS, -1), "0/00/01");
    }
}

static void cta_finds_the_counters_that_it_reports(void **state)
{
    static const struct {
        uint8_t page;
        uint16_t code;
    } counters[] = {{0x02, 0x0003}, {0x02, 0x0005}, {0x02, 0x0006}, {0x03, 0x0003}, {0x03, 0x0006},
                    {0x06, 0x0000}, {0x0c, 0x0000}, {0x0c, 0x0003}, {0x17, 0x0001}, {0x17, 0x0003},
                    {0x17, 0x0004}, {0x17, 0x0008}, {0x17, 0x0009}, {0x17, 0x0101}, {0x17, 0x0102},
                    {0x32, 0x0002}, {0x32, 0x0009}, {0x33, 0x0000}, {0x34, 0x0000}, {0x37, 0x0000}};
    struct rig *rig = spool_start(state, "");
    spool_swap(rig, "L8", "");
    spool_good(rig, 0x4c, 0x02, 0xc0);
    expect(spool_write(rig, 3000001, 1), "GOOD");
    spool_good(rig, 0x01);
    FOR_EACH (counter, counters)
        assert_true(spool_parameter(rig, counter->page, counter->code).size > 0);
    assert_int_equal(spool_counter(rig, 0x32, 6), 3);
    assert_int_equal(spool_counter(rig, 0x32, 7), 1);
    assert_int_equal(spool_counter(rig, 0x30, 1), 1); /* loads */
    assert_int_equal(spool_counter(rig, 0x14, 0), 1);
    expect(spool_send(rig, 0x4d, 0, 0x77, 0x40, 0, 0, 0, BE16(1024)), "GOOD");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RIG_TEST(ltfs_formats_mounts_and_unformats_on_every_model),
        RIG_TEST(proxmox_formats_labels_backs_up_and_restores_on_every_model),
        RIG_TEST(cta_finds_the_counters_that_it_reports),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
