/* The optical drive: reading a disc, and the rules of T10/04-349r0 with three hosts. */
#include "support/changer.h"

enum { SECTORS = 70, DTE_OFF = 0, DTE_ON, PDTE_OFF, PDTE_ON };
enum { DISC = SLOT(1), OTHER_DISC = SLOT(2), TAPE = SLOT(3), CLEANER = SLOT(4) };

/* Drive 0 is optical. Each byte of a sector is its number. */
static struct rig *start_with(void **state, const char *more)
{
    struct rig *rig = *state;
    AUTO_FREE char *path = xprintf("%s/image", rig->dir);
    FILE *file = fopen(path, "w");
    for (int byte = 0; byte < SECTORS * DISC_SECTOR; byte++)
        fputc(byte / DISC_SECTOR, file);
    fclose(file);
    AUTO_FREE char *settings = xprintf(
        "drives = ({model = \"dvd-rom\";}, {}); %s cartridges = ({barcode = \"DISC1\"; count = 2;"
        "image = \"%s\";}, {barcode = \"TAPE01L8\";}, {barcode = \"CLN001L1\";});",
        more, path);
    return rig_start(state, settings);
}

static void load(struct rig *rig, unsigned slot)
{
    expect_good(send_move(rig, C, slot, DRIVE(0)));
    clear_attentions(rig);
}

static struct rig *start_loaded(void **state)
{
    struct rig *rig = start_with(state, "");
    load(rig, DISC);
    return rig;
}

#define send(rig, host, ...) send_cdb(rig, host, DRIVE_0, CDB(__VA_ARGS__))
#define eject(rig, host) send(rig, host, OP_START_STOP_UNIT, 0, 0, 0, 2)
#define set_state(rig, host, field) expect_good(send_prevent(rig, host, DRIVE_0, field))

static struct result poll_media(struct rig *rig, enum host host, uint8_t room)
{
    return send(rig, host, OP_GET_EVENT_STATUS_NOTIFICATION, 1, 0, 0, 0x10, 0, 0, 0, room);
}

/* All that a host has waiting, as letters: Request, New and Gone. */
static const char *events(struct rig *rig, enum host host)
{
    static char text[8];
    text[0] = '\0';
    for (uint8_t code; (code = poll_media(rig, host, 8).data[4]);)
        assert_true(TEXT_APPEND(text, "%c", " RNG"[code]));
    return text;
}

#define expect_events(rig, a, b, c)                                                                \
    do {                                                                                           \
        assert_string_equal(events(rig, A), a);                                                    \
        assert_string_equal(events(rig, B), b);                                                    \
        assert_string_equal(events(rig, C), c);                                                    \
    } while (0)

static uint8_t lock_bits(struct rig *rig, enum host host)
{
    return send(rig, host, OP_MODE_SENSE_10, 0, 0x2a, 0, 0, 0, 0, BE16(99)).data[8 + 6] & 0x07;
}

static void sectors_read_back_across_the_stored_blocks(void **state)
{
    struct rig *rig = start_loaded(state);
    expect_bytes(send(rig, A, OP_READ_CAPACITY_10).data, BE32(SECTORS - 1), BE32(2048));
    struct result result = send(rig, B, OP_READ_10, 0, BE32(31), 0, BE16(39));
    assert_int_equal(result.size, 39 * DISC_SECTOR);
    for (size_t at = 0; at < result.size; at++)
        assert_int_equal(result.data[at], 31 + at / DISC_SECTOR);
    expect_bytes(send(rig, C, OP_READ_12, 0, BE32(5), BE32(1)).data, 5, 5);
    expect(send(rig, A, OP_READ_10, 0, BE32(69), 0, BE16(2)), "5/21/00");
    expect(send(rig, A, OP_READ_12, 0, BE32(UINT32_MAX), BE32(UINT32_MAX)), "5/21/00");
    expect(send(rig, A, 0x2a, 0, BE32(0), 0, BE16(0)), "5/20/00"); /* WRITE(10) */
    expect_done(operate(rig, "fault-add --bad-block=DISC1:7"));
    result = send(rig, A, OP_READ_10, 0, BE32(5), 0, BE16(9));
    expect(result, "3/11/00");
    assert_int_equal(result.sense.information, 7);
}

static void the_disc_describes_itself(void **state)
{
    struct rig *rig = start_loaded(state);
    expect_bytes(send(rig, A, OP_READ_TOC, 0, 0, 0, 0, 0, 0, BE16(99)).data, BE16(18), 1, 1, 0,
                 0x14, 1, 0, BE32(0), 0, 0x14, 0xaa, 0, BE32(SECTORS));
    expect_bytes(send(rig, A, OP_READ_TOC, 2, 0, 0, 0, 0, 0xaa, BE16(99)).data + 8, 0, 0, 2, 70);
    expect_bytes(send(rig, A, OP_READ_TOC, 0, 0, 0, 0, 0, 0, BE16(99), 0x40).data, BE16(10), 1, 1);
    expect_bad_cdb(rig, send(rig, A, OP_READ_TOC, 0, 2, 0, 0, 0, 0, BE16(99)), 2);
    expect_bytes(send(rig, A, OP_READ_DISC_INFORMATION, 0, 0, 0, 0, 0, 0, BE16(99)).data, BE16(32),
                 0x0e, 1, 1);
    expect_bytes(send(rig, A, OP_READ_TRACK_INFORMATION, 1, BE32(1), 0, BE16(99)).data + 24,
                 BE32(SECTORS));
    expect_bytes(send(rig, A, OP_READ_DISC_STRUCTURE, 0, BE32(0), 0, 0, BE16(99)).data, BE16(2050),
                 0, 0, 1, 2, 1, 0, BE32(0x30000), BE32(0x30000 + SECTORS - 1));
    expect_bad_cdb(rig, send(rig, A, OP_READ_DISC_STRUCTURE, 0, BE32(0), 0, 2, BE16(99)), 7);
}

static void the_features_follow_the_disc(void **state)
{
    struct rig *rig = start_with(state, "");
    expect_bytes(send(rig, A, OP_GET_CONFIGURATION, 1, BE16(2), 0, 0, 0, BE16(99)).data, BE32(20),
                 0, 0, BE16(0), BE16(2), 0x07, 4, 0, 0, 0, 0, BE16(3), 0x03, 4, 0x29);
    expect(send_ready(rig, A, DRIVE_0), "2/3A/01");
    expect_good(eject(rig, B));
    expect(send_ready(rig, A, DRIVE_0), "2/3A/02");
    expect_bytes(send(rig, C, OP_MECHANISM_STATUS, [9] = 8).data, 0, 0x10);
    load(rig, DISC);
    expect_bytes(send(rig, A, OP_GET_CONFIGURATION, 2, BE16(0x1f), 0, 0, 0, BE16(99)).data,
                 BE32(12), 0, 0, BE16(0x10), BE16(0x1f), 0x05);
    expect_bytes(send(rig, C, OP_MECHANISM_STATUS, [9] = 8).data, 0, 0);
}

static void tapes_and_discs_are_incompatible_with_each_others_drives(void **state)
{
    struct rig *rig = start_with(state, "cleaning = {auto = true; after_loads = 1;};");
    for (unsigned slot = TAPE; slot <= CLEANER; slot++) {
        load(rig, slot);
        expect(send_ready(rig, A, DRIVE_0), "2/30/00");
        expect_good(send_move(rig, B, DRIVE(0), slot));
    }
    expect_status(rig, "slots.3.cartridge.uses", "50");
    expect_denied(rig, "drive-dirty 0", FAILED, "never cleaned");
    expect_good(send_move(rig, A, DISC, DRIVE(1)));
    clear_attentions(rig);
    expect(send_ready(rig, A, DRIVE_1), "3/30/00");
    expect(send_cdb(rig, A, DRIVE_1, CDB(OP_WRITE_FILEMARKS, 0, BE24(1))), "3/30/00");
}

static void each_host_gets_each_event_once_and_keeps_its_attention(void **state)
{
    struct rig *rig = start_with(state, "");
    expect_events(rig, "", "", "");
    expect_good(send_move(rig, C, DISC, DRIVE(0)));
    expect_bytes(poll_media(rig, A, 4).data, BE16(6), 4, 0x10);
    expect_bytes(send(rig, A, OP_GET_EVENT_STATUS_NOTIFICATION, 1, 0, 0, 0x02, 0, 0, 0, 8).data,
                 BE16(2), 0x80, 0x10);
    expect(send(rig, A, OP_GET_EVENT_STATUS_NOTIFICATION, 0, 0, 0, 0x10, 0, 0, 0, 8), "5/24/00");
    expect_bytes(poll_media(rig, A, 8).data + 4, 2, 0x02);
    assert_string_equal(events(rig, B), "N");
    expect_attentions(rig, DRIVE_0, "28/00", "28/00", "28/00");
    expect_good(send_exchange(rig, C, OTHER_DISC, DRIVE(0), DISC));
    expect_events(rig, "GN", "GN", "N");
    expect_done(operate(rig, "reset hard"));
    expect_events(rig, "N", "N", "N");
}

/* Host b leaves, and a new host gets its place in the full table. */
static void replace_b(struct rig *rig, unsigned number)
{
    unsigned place = nexus_host(rig->hosts[B]);
    nexus_detach(rig->hosts[B]);
    assert_non_null(rig->hosts[B] = rig_attach(rig, "new%u", number));
    assert_int_equal(nexus_host(rig->hosts[B]), place);
}

static void a_host_inherits_no_event_with_its_place(void **state)
{
    struct rig *rig = start_loaded(state);
    for (unsigned i = HOST_COUNT; i < HOSTS_MAX; i++)
        assert_non_null(rig_attach(rig, "busy%u", i));
    set_state(rig, A, PDTE_ON);
    expect_events(rig, "N", "N", "N");
    expect_denied(rig, "drive 0 eject", LOCKED, "prevented by host a");
    replace_b(rig, 0);
    expect_events(rig, "R", "N", "R");
    expect_good(eject(rig, A));
    replace_b(rig, 1);
    expect_events(rig, "G", "", "G");
}

static void under_pdte_the_button_works_until_new_media_is_reported(void **state)
{
    struct rig *rig = start_loaded(state);
    set_state(rig, A, PDTE_ON);
    expect_done(operate(rig, "drive 0 eject"));
    expect_events(rig, "", "", "");
    expect_done(operate(rig, "drive-load 0 DISC1"));
    assert_string_equal(events(rig, B), "N");
    expect_denied(rig, "drive 0 eject", LOCKED, "prevented by host a");
    expect_events(rig, "N", "R", "N"); /* no request before a host has heard of the disc */
    expect_denied(rig, "drive 0 eject", LOCKED, "prevented by host a");
    expect_events(rig, "R", "R", "R");
    clear_attentions(rig);
    set_state(rig, B, PDTE_OFF);
    set_state(rig, A, DTE_OFF);
    expect_status(rig, "drives.0.eject_prevented_by", "[a]");
    set_state(rig, A, PDTE_OFF);
    expect_done(operate(rig, "drive 0 eject"));
    expect_events(rig, "G", "G", "G");
}

static void pdte_outlasts_start_stop_unit_and_holds_the_next_disc(void **state)
{
    struct rig *rig = start_loaded(state);
    set_state(rig, A, PDTE_ON);
    expect_events(rig, "N", "N", "N");
    expect_good(eject(rig, B));
    expect_bytes(poll_media(rig, A, 8).data + 4, 3, 0x01);
    expect_good(send_move(rig, C, DRIVE(0), DISC));
    expect_done(operate(rig, "drive-load 0 DISC2"));
    expect_events(rig, "N", "GN", "GN");
    expect_denied(rig, "drive 0 eject", LOCKED, "prevented by host a");
    expect_done(operate(rig, "nexus-drop a"));
    expect_done(operate(rig, "drive 0 eject"));
}

static void dte_refuses_the_button_an_insertion_and_start_stop_unit_but_not_the_robot(void **state)
{
    struct rig *rig = start_with(state, "");
    set_state(rig, A, DTE_ON);
    set_state(rig, B, DTE_ON);
    expect_denied(rig, "drive-load 0 DISC1", LOCKED, "hosts a, b");
    expect_refused(rig, eject(rig, C), "5/53/02");
    load(rig, DISC);
    expect_events(rig, "N", "N", "N");
    expect_denied(rig, "drive 0 eject", LOCKED, "hosts a, b");
    expect_events(rig, "", "", "");
    set_state(rig, A, DTE_OFF);
    set_state(rig, C, DTE_OFF);
    expect_refused(rig, eject(rig, A), "5/53/02");
    expect_good(send_move(rig, C, DRIVE(0), DISC));
    load(rig, DISC);
    set_state(rig, B, DTE_OFF);
    expect_good(eject(rig, A));
    expect_good(send(rig, A, OP_START_STOP_UNIT, 0, 0, 0, 3));
    expect_attentions(rig, DRIVE_0, "", "28/00", "28/00");
}

static void the_lock_state_is_the_askers_dte(void **state)
{
    struct rig *rig = start_loaded(state);
    set_state(rig, A, DTE_ON);
    set_state(rig, B, PDTE_ON);
    assert_int_equal(lock_bits(rig, A), 0x03);
    assert_int_equal(lock_bits(rig, B), 0x01);
    assert_int_equal(lock_bits(rig, C), 0x01);
}

static void without_the_jumper_every_state_starts_locked(void **state)
{
    struct rig *rig = start_with(state, "drive = {prevent_jumper = false;};");
    for (int round = 0; round < 2; round++) {
        expect_denied(rig, "drive-load 0 DISC1", LOCKED, "no Prevent Jumper");
        clear_attentions(rig);
        assert_int_equal(lock_bits(rig, B), 0x07);
        set_state(rig, A, DTE_OFF);
        assert_int_equal(lock_bits(rig, A), 0x05);
        expect_denied(rig, "drive-load 0 DISC1", LOCKED, "b");
        set_state(rig, B, DTE_OFF);
        set_state(rig, C, DTE_OFF);
        expect_good(eject(rig, C));
        expect_done(operate(rig, "reset 1"));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RIG_TEST(sectors_read_back_across_the_stored_blocks),
        RIG_TEST(the_disc_describes_itself),
        RIG_TEST(the_features_follow_the_disc),
        RIG_TEST(tapes_and_discs_are_incompatible_with_each_others_drives),
        RIG_TEST(each_host_gets_each_event_once_and_keeps_its_attention),
        RIG_TEST(a_host_inherits_no_event_with_its_place),
        RIG_TEST(under_pdte_the_button_works_until_new_media_is_reported),
        RIG_TEST(pdte_outlasts_start_stop_unit_and_holds_the_next_disc),
        RIG_TEST(dte_refuses_the_button_an_insertion_and_start_stop_unit_but_not_the_robot),
        RIG_TEST(the_lock_state_is_the_askers_dte),
        RIG_TEST(without_the_jumper_every_state_starts_locked),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
