/* The drive's mode parameters (SPC-4 6.11, SSC-4 8.3). */
#include "support/spool.h"

enum { CHANGEABLE = 0x40, DEFAULT = 0x80, DBD = 0x08 };

static void echo(struct rig *rig, uint8_t flags, uint8_t page, uint8_t subpage)
{
    uint8_t list[512];
    struct result result = spool_send(rig, OP_MODE_SENSE_10, flags, page, subpage, 0, 0, 0, 2, 0);
    size_t size = result.size;
    expect(result, "GOOD");
    memcpy(list, result.data, size);
    expect(spool_send_data(rig, list, size, OP_MODE_SELECT_10, 0x10, 0, 0, 0, 0, 0, BE16(size)),
           "GOOD");

    result = spool_send(rig, OP_MODE_SENSE_6, flags, page, subpage, 255);
    size = result.size;
    assert_int_equal(result.data[0] + 1, size);
    memcpy(list, result.data, size);
    expect(spool_send_data(rig, list, size, OP_MODE_SELECT_6, 0x10, 0, 0, (uint8_t)size), "GOOD");
}

static size_t page_size(const uint8_t *page)
{
    return page[0] & 0x40 ? 4U + get_be16(page + 2) : 2U + page[1];
}

static void echo_everything(struct rig *rig)
{
    clear_attentions(rig);
    struct spool_modes all = spool_sense(rig, 0x3f, 0xff);
    for (size_t at = SPOOL_PAGE; at < all.size; at += page_size(all.data + at))
        echo(rig, 0, all.data[at] & 0x3f, all.data[at] & 0x40 ? all.data[at + 1] : 0);
    echo(rig, 0, 0, 0);
    echo(rig, DBD, 0x3f, 0);
    echo(rig, 0, 0x3f, 0xff);
    assert_memory_equal(spool_sense(rig, 0x3f, 0xff).data, all.data, all.size);
    assert_int_equal(send_cdb(rig, B, DRIVE_0, CDB(OP_REQUEST_SENSE, 0, 0, 0, 18)).data[2] ==
                         KEY_UNIT_ATTENTION,
                     false);
    echo(rig, 0, DEFAULT | 0x3f, 0xff);
}

static void mode_select_accepts_whatever_mode_sense_returns(void **state)
{
    struct rig *rig = *state;
    for (size_t i = 0; drive_model_at(i); i++) {
        if (model_is_optical(drive_model_at(i)))
            continue;
        spool_start_model(state, drive_model_at(i)->device.name, "PLAIN", "");
        assert_int_equal(operate(rig, "reset power"), DONE);
        for (unsigned media = 0; media < MEDIA_COUNT; media++) {
            static const char *const options[] = {"", "--worm=true", "--protect=true",
                                                  "--capacity=4K", "--capacity=1024T"};
            spool_swap(rig, media_at(media)->suffix, options[(i + media) % COUNT(options)]);
            echo_everything(rig);
        }
        spool_good(rig, OP_LOAD_UNLOAD);
        echo_everything(rig);
    }
}

static void a_bit_that_is_not_changeable_is_refused_and_pointed_at(void **state)
{
    struct rig *rig = spool_start(state, "");
    struct spool_modes all = spool_sense(rig, 0x3f, 0xff);
    struct spool_modes mask = spool_sense(rig, CHANGEABLE | 0x3f, 0xff);
    assert_int_equal(mask.size, all.size);
    for (size_t page = SPOOL_PAGE; page < all.size; page += page_size(all.data + page)) {
        size_t end = page + page_size(all.data + page);
        for (size_t bit = 8 * (page + (all.data[page] & 0x40 ? 4 : 2)); bit < 8 * end; bit++) {
            struct spool_modes changed = all;
            if (get_bit(mask.data[bit / 8], bit % 8))
                continue;
            changed.data[bit / 8] ^= bit_if(true, bit % 8);
            changed.data[SPOOL_PAGE - 2] = 2; /* a block size, which must not be taken either */
            struct result result = spool_select(rig, &changed);
            expect(result, "5/26/00");
            assert_memory_equal(result.sense.specific,
                                ((uint8_t[]){(uint8_t)(0x88 | bit % 8), BE16(bit / 8)}), 3);
        }
    }
    assert_memory_equal(spool_sense(rig, 0x3f, 0xff).data, all.data, all.size);
}

static void st_reads_page_0_and_echoes_its_density(void **state)
{
    struct rig *rig = spool_start(state, "");
    struct result result = spool_send(rig, OP_MODE_SENSE_6, 0, 0, 0, 12);
    assert_int_equal(result.size, 12);
    assert_memory_equal(result.data, ((uint8_t[12]){11, 0x88, 0x10, 8, 0x5e}), 12);
    const uint8_t list[] = {0, 0, 0x10, 8, 0x5e, 0, 0, 0, 0, BE24(32768)};
    /* scsitape sends this without PF. */
    expect(spool_send_data(rig, list, sizeof list, OP_MODE_SELECT_6, 0, 0, 0, sizeof list), "GOOD");
    assert_int_equal(get_be24(spool_send(rig, OP_MODE_SENSE_6, 0, 0, 0, 12).data + 9), 32768);
    expect(send_cdb(rig, B, DRIVE_0, CDB(OP_TEST_UNIT_READY)), "6/2A/01");
}

static void the_header_takes_known_densities_and_buffer_modes(void **state)
{
    static const struct {
        uint8_t buffering, density;
        const char *outcome;
    } cases[] = {{0x00, 0x00, "GOOD"},    {0x10, 0x7f, "GOOD"},    {0x10, 0x5c, "GOOD"},
                 {0x10, 0x58, "5/26/00"}, {0x20, 0x5e, "5/26/00"}, {0x00, 0x5e, "GOOD"}};
    struct rig *rig = spool_start(state, "");
    FOR_EACH (row, cases) {
        struct spool_modes modes = spool_sense(rig, 0, 0);
        modes.data[3] = row->buffering;
        modes.data[8] = row->density;
        expect(spool_select(rig, &modes), row->outcome);
        assert_int_equal(spool_sense(rig, 0, 0).data[8], 0x5e); /* the cartridge decides */
    }
    assert_int_equal(spool_sense(rig, 0, 0).data[3], 0);
    spool_record(rig, "b|");
}

static void either_page_switches_compression_and_both_show_it(void **state)
{
    struct rig *rig = spool_start(state, "");
    assert_int_equal(spool_sense(rig, 0x0f, 0).data[SPOOL_PAGE + 2], 0xc0); /* DCE and DCC */
    expect(spool_change(rig, 0x0f, 0, 2, 0x40), "GOOD");
    assert_int_equal(spool_sense(rig, 0x10, 0).data[SPOOL_PAGE + 14], 0);
    expect(spool_change(rig, 0x10, 0, 14, 1), "GOOD");
    assert_int_equal(spool_sense(rig, 0x0f, 0).data[SPOOL_PAGE + 2], 0xc0);

    struct spool_modes all =
        spool_sense(rig, 0x3f, 0); /* page 10h comes later, and still says on */
    uint8_t *page = all.data + SPOOL_PAGE;
    while (page[0] != 0x0f)
        page += page_size(page);
    page[2] = 0x40;
    expect(spool_select(rig, &all), "GOOD");
    assert_int_equal(spool_sense(rig, 0x0f, 0).data[SPOOL_PAGE + 2], 0x40);
}

static void modes_outlast_a_load_but_not_a_reset_and_cannot_be_saved(void **state)
{
    struct rig *rig = spool_start(state, "");
    struct spool_modes defaults = spool_sense(rig, 0x3f, 0xff);
    expect(spool_set_block_size(rig, 512), "GOOD");
    expect(spool_change(rig, 0x0f, 0, 2, 0x40), "GOOD");
    expect(spool_change(rig, 0x10, 1, 7, 9), "GOOD");
    struct spool_modes changed = spool_sense(rig, 0x3f, 0xff);
    spool_reload(rig);
    assert_memory_equal(spool_sense(rig, 0x3f, 0xff).data, changed.data, changed.size);
    expect(spool_send(rig, OP_MODE_SELECT_6, 0x11), "5/24/00");
    struct result saved = spool_send(rig, OP_MODE_SENSE_6, 8, 0xc0 | 0x0f, 0, 255);
    assert_int_equal(saved.data[4 + 2], 0xc0); /* the default */
    assert_int_equal(operate(rig, "reset 1"), DONE);
    clear_attentions(rig);
    assert_memory_equal(spool_sense(rig, 0x3f, 0xff).data, defaults.data, defaults.size);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RIG_TEST(mode_select_accepts_whatever_mode_sense_returns),
        RIG_TEST(a_bit_that_is_not_changeable_is_refused_and_pointed_at),
        RIG_TEST(st_reads_page_0_and_echoes_its_density),
        RIG_TEST(the_header_takes_known_densities_and_buffer_modes),
        RIG_TEST(either_page_switches_compression_and_both_show_it),
        RIG_TEST(modes_outlast_a_load_but_not_a_reset_and_cannot_be_saved),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
