/* A capture of a device that is busy, fails, or answers as the standards don't allow. */
#include "support/rig.h"

#include "vsmc/capture.h"

#include <stdlib.h>
#include <string.h>

#define SMALL "library = { slots = 12; serial = \"LIB1\"; };"

/* A port to the rig's library, whose answers `alter` may change. */
struct device {
    struct rig *rig;
    struct port real;
    void (*alter)(struct device *device, const uint8_t *cdb, uint8_t *data,
                  struct port_answer *answer);
    unsigned asked;
    const struct mishap *fault;
    unsigned first, times; /* the commands that get the fault, by their number */
};

/* A status with its sense, or with GOOD the size that the reply is cut to. */
struct mishap {
    uint8_t status, key;
    uint16_t code;
    size_t size;
};

struct capture {
    char *settings, *report;
    bool whole;
};

#define AUTO_CAPTURE __attribute__((cleanup(capture_free))) struct capture

static void capture_free(const struct capture *capture)
{
    free(capture->settings);
    free(capture->report);
}

static bool ask(const struct port *port, const uint8_t cdb[CDB_MAX], uint8_t *data, size_t room,
                struct port_answer *answer, struct error *error)
{
    struct device *device = port->context;
    device->real.ask(&device->real, cdb, data, room, answer, error);
    device->alter(device, cdb, data, answer);
    memset(data + answer->size, 0, room - answer->size);
    device->asked++;
    return true;
}

/* Captures the changer and its first drive. The settings are NULL if that failed altogether. */
static struct capture capture_of(struct device *device)
{
    struct capture capture = {NULL};
    struct error *error = &device->rig->error;
    struct port port = {ask, "device", .fd = -1, .context = device};
    size_t size;
    device->real = port_in_process(device->rig->hosts[A], CHANGER);
    struct captured_replies *changer = replies_capture(&port, DEVICE_CHANGER, error);
    device->real.lun = DRIVE_0;
    struct captured_replies *drive = changer ? replies_capture(&port, DEVICE_TAPE, error) : NULL;
    FILE *report = xmemstream(&capture.report, &size);
    if (drive) {
        capture.settings = capture_settings(changer, &drive, 1, error);
        capture.whole = capture.settings && replies_is_whole(changer) && replies_is_whole(drive);
        replies_report(changer, report);
        replies_report(drive, report);
    }
    fclose(report);
    replies_free(changer);
    replies_free(drive);
    return capture;
}

static void refuse(struct port_answer *answer, uint8_t key, uint16_t code)
{
    *answer = (struct port_answer){STATUS_CHECK_CONDITION};
    sense_encode(&(struct sense){key, code}, answer->sense);
}

static void inject(struct device *device, const uint8_t *cdb, uint8_t *data,
                   struct port_answer *answer)
{
    const struct mishap *fault = device->fault;
    (void)cdb, (void)data;
    if (device->asked < device->first || device->asked - device->first >= device->times)
        return;
    if (fault->status == STATUS_CHECK_CONDITION)
        refuse(answer, fault->key, fault->code);
    else if (fault->status == STATUS_GOOD)
        answer->size = MIN(answer->size, fault->size);
    else
        *answer = (struct port_answer){fault->status};
}

static void assert_has(const char *text, const char *part)
{
    if (!text || !strstr(text, part))
        fail_msg("no \"%s\" in:\n%s", part, text ? text : "nothing");
}

static const char *first_difference(const char *text, const char *other)
{
    while (*text && *text == *other++)
        text++;
    return text;
}

/* Gives each command in turn the fault. A capture that says it is whole must be the usual one.
 * Returns how many were not whole. */
static unsigned sweep(struct rig *rig, const struct mishap *fault, unsigned times)
{
    struct device plain = {rig, .alter = inject};
    AUTO_CAPTURE usual = capture_of(&plain);
    unsigned failures = 0;
    assert_true(usual.whole);
    for (unsigned first = 0; first < plain.asked; first++) {
        AUTO_CAPTURE got = capture_of(
            &(struct device){rig, .alter = inject, .fault = fault, .first = first, .times = times});
        if (got.whole && strcmp(got.settings, usual.settings) != 0)
            fail_msg("status %02Xh and size %zu, %u times from command %u, gave: %.100s",
                     fault->status, fault->size, times, first,
                     first_difference(got.settings, usual.settings));
        if (!got.whole && got.settings)
            assert_has(got.report, "device: missing: ");
        failures += !got.whole;
    }
    return failures;
}

static void transient_answers_change_nothing(void **state)
{
    static const struct mishap faults[] = {
        {STATUS_BUSY},
        {STATUS_TASK_SET_FULL},
        {STATUS_TASK_ABORTED},
        {STATUS_CHECK_CONDITION, KEY_NOT_READY, ASC_BECOMING_READY},
        {STATUS_CHECK_CONDITION, KEY_ABORTED_COMMAND, 0x4700}};
    struct rig *rig = rig_start(state, SMALL);
    FOR_EACH (fault, faults)
        assert_int_equal(sweep(rig, fault, 3), 0);
    assert_int_equal(
        sweep(rig, &(struct mishap){STATUS_CHECK_CONDITION, KEY_UNIT_ATTENTION, 0x2800}, 20), 0);
    assert_int_equal(sweep(rig, &(struct mishap){STATUS_GOOD, .size = 30}, 1), 0);
}

static void nothing_is_lost_unannounced(void **state)
{
    static const struct mishap faults[] = {{STATUS_RESERVATION_CONFLICT},
                                           {STATUS_BUSY},
                                           {STATUS_CHECK_CONDITION, KEY_HARDWARE_ERROR, 0x4400},
                                           {STATUS_GOOD, .size = 0},
                                           {STATUS_GOOD, .size = 40}};
    static const unsigned lengths[] = {1, 2, 5, UINT32_MAX};
    struct rig *rig = rig_start(state, SMALL);
    FOR_EACH (fault, faults) {
        unsigned failures = 0;
        FOR_EACH (times, lengths)
            failures += sweep(rig, fault, *times);
        assert_true(failures > 0);
    }
}

static bool is_mode_sense(const uint8_t *cdb)
{
    return cdb[0] == OP_MODE_SENSE_6 || cdb[0] == OP_MODE_SENSE_10;
}

static void refuse_all_pages(struct device *device, const uint8_t *cdb, uint8_t *data,
                             struct port_answer *answer)
{
    (void)device, (void)data;
    if (is_mode_sense(cdb) && cdb[2] == 0x3f)
        refuse(answer, KEY_HARDWARE_ERROR, 0x4400);
}

/* As mhVTL does, this clears SPF, and gives subpage 10h/01h the header of a page. */
static void clear_spf(struct device *device, const uint8_t *cdb, uint8_t *data,
                      struct port_answer *answer)
{
    (void)device;
    size_t at = cdb[0] == OP_MODE_SENSE_10 ? 8U + data[7] : 4U + data[3];
    while (is_mode_sense(cdb) && at + 4 <= answer->size) {
        uint8_t *page = data + at;
        bool subpage = get_bit(page[0], 6);
        size_t size = subpage ? 4U + get_be16(page + 2) : 2U + page[1];
        page[0] &= (uint8_t)~0x40;
        if (subpage && (page[0] & 0x3f) == 0x10)
            put_be24(page + 1, (size - 2) << 16);
        at += size;
    }
}

/* mhVTL's MSL and Spectra models do this. */
static void set_avoltag(struct device *device, const uint8_t *cdb, uint8_t *data,
                        struct port_answer *answer)
{
    (void)device, (void)answer;
    if (cdb[0] == OP_READ_ELEMENT_STATUS && data[8] == ELEMENT_DRIVE)
        data[9] |= 0x40;
}

/* tgt does this. */
static void start_with_an_empty_page(struct device *device, const uint8_t *cdb, uint8_t *data,
                                     struct port_answer *answer)
{
    (void)device;
    size_t at = 8U + data[7];
    if (is_mode_sense(cdb) && cdb[2] != 0x3f && cdb[3] == 0xff)
        refuse(answer, KEY_ILLEGAL_REQUEST, ASC_INVALID_FIELD_IN_CDB);
    if (cdb[0] != OP_MODE_SENSE_10 || cdb[2] != 0x3f)
        return;
    memmove(data + at + 2, data + at, answer->size - at);
    put_be16(data + at, 0);
    put_be16(data, answer->size);
    answer->size += 2;
}

static void odd_devices_give_the_usual_capture(void **state)
{
    /* With DVCID a drive's descriptor has 84 bytes, which is just the size of one with two tags. */
    struct rig *rig = rig_start(
        state, SMALL "profile = { name = \"mine\"; descriptors = { drive_identifier_tail = "
                     "\"02 00 00 [ {serial:32} ]\"; }; };"
                     "cartridges = ( { barcode = \"HELD01L8\"; drive = 0; source = 3; } );");
    AUTO_CAPTURE usual = capture_of(&(struct device){rig, .alter = inject});
    assert_has(usual.settings, "\"HELD01L8\"; drive = 0; source = 3;");
    assert_has(usual.settings, "\"50 01 00 1c");
    struct device devices[] = {{rig, .alter = refuse_all_pages},
                               {rig, .alter = clear_spf},
                               {rig, .alter = set_avoltag},
                               {rig, .alter = start_with_an_empty_page}};
    FOR_EACH (device, devices) {
        AUTO_CAPTURE got = capture_of(device);
        assert_true(got.whole);
        assert_string_equal(got.settings, usual.settings);
        if (device->alter == clear_spf)
            assert_has(got.report, "warning: it sends mode subpages without SPF");
    }
}

/* tgt does this too. */
static void cut_the_last_descriptor(struct device *device, const uint8_t *cdb, uint8_t *data,
                                    struct port_answer *answer)
{
    (void)device, (void)data;
    if (cdb[0] == OP_READ_ELEMENT_STATUS && get_bit(cdb[1], 4))
        answer->size -= 8;
}

static void a_cut_identifier_is_kept_and_announced(void **state)
{
    AUTO_CAPTURE got = capture_of(&(struct device){
        rig_start(state, SMALL "drives = ( { serial = \"FIRST\"; }, { serial = \"SECOND\"; } );"),
        .alter = cut_the_last_descriptor});
    assert_false(got.whole);
    assert_has(got.report, "missing: the end of an identifier of the drives");
    assert_null(strstr(got.report, "the status of"));
    assert_has(got.settings, "serial = \"SE\";");
}

static void add_vendor_page(struct device *device, const uint8_t *cdb, uint8_t *data,
                            struct port_answer *answer)
{
    (void)device;
    if (cdb[0] != OP_MODE_SENSE_10 || cdb[2] != 0x3f)
        return;
    put_be32(data + answer->size, 0x00021234);
    answer->size += 4;
    put_be16(data, answer->size - 2);
}

static void a_page_that_no_profile_can_hold_is_missing(void **state)
{
    AUTO_CAPTURE got =
        capture_of(&(struct device){rig_start(state, SMALL), .alter = add_vendor_page});
    assert_false(got.whole);
    assert_has(got.report, "missing: 4 bytes of the mode pages");
    assert_has(got.settings, "slots = 12;");
}

static void lack_tags_and_identifiers(struct device *device, const uint8_t *cdb, uint8_t *data,
                                      struct port_answer *answer)
{
    (void)device, (void)data;
    if (cdb[0] != OP_READ_ELEMENT_STATUS)
        return;
    assert_true(get_bit(cdb[6], 1)); /* CURDATA */
    if (get_bit(cdb[1], 4) || get_bit(cdb[6], 0))
        refuse(answer, KEY_ILLEGAL_REQUEST, ASC_INVALID_FIELD_IN_CDB);
}

static void lack_curdata(struct device *device, const uint8_t *cdb, uint8_t *data,
                         struct port_answer *answer)
{
    (void)device, (void)data;
    if (cdb[0] == OP_READ_ELEMENT_STATUS && get_bit(cdb[6], 1))
        refuse(answer, KEY_ILLEGAL_REQUEST, ASC_INVALID_FIELD_IN_CDB);
}

static void curdata_is_cleared_only_for_a_changer_without_it(void **state)
{
    struct rig *rig = rig_start(state, SMALL);
    AUTO_CAPTURE untagged = capture_of(&(struct device){rig, .alter = lack_tags_and_identifiers});
    assert_true(untagged.whole);
    assert_has(untagged.settings, "label = false; slot = 1;");
    AUTO_CAPTURE old = capture_of(&(struct device){rig, .alter = lack_curdata});
    assert_true(old.whole);
    assert_has(old.settings, "\"VSM001L8\"; slot = 1;");
    assert_has(old.report, "warning: it refuses CURDATA");
}

/* After the slots have been read, another host moves a cartridge between slot 3 and drive 1. */
static void move_a_cartridge(struct device *device, const uint8_t *cdb, uint8_t *data,
                             struct port_answer *answer)
{
    (void)data, (void)answer;
    const unsigned *first = device->rig->config->library.first;
    unsigned places[] = {first[ELEMENT_DRIVE] + 1, first[ELEMENT_SLOT] + 2};
    if (cdb[0] != OP_READ_ELEMENT_STATUS || cdb[1] != (0x10 | ELEMENT_SLOT) || !device->times)
        return;
    device->times--;
    unsigned from = device->first++ % 2;
    expect(send_cdb(device->rig, B, CHANGER,
                    CDB(OP_MOVE_MEDIUM, 0, 0, 0, BE16(places[from]), BE16(places[!from]))),
           "GOOD");
}

static void a_cartridge_that_moves_is_not_lost(void **state)
{
    struct rig *rig =
        rig_start(state, SMALL "cartridges = ( { barcode = \"HELD01L8\"; drive = 1; } );");
    struct device device = {rig, .alter = move_a_cartridge, .times = 1};
    AUTO_CAPTURE once = capture_of(&device);
    assert_true(once.whole);
    assert_has(once.settings, "\"HELD01L8\"; slot = 3;");
    device.times = UINT32_MAX;
    AUTO_CAPTURE always = capture_of(&device);
    assert_false(always.whole);
    assert_has(always.report, "missing: a consistent inventory");
}

static void fill_the_robot(struct device *device, const uint8_t *cdb, uint8_t *data,
                           struct port_answer *answer)
{
    (void)device, (void)answer;
    if (cdb[0] == OP_READ_ELEMENT_STATUS && data[8] == ELEMENT_ROBOT)
        data[18] |= 0x01;
}

static void a_cartridge_in_the_robot_is_missing(void **state)
{
    AUTO_CAPTURE got =
        capture_of(&(struct device){rig_start(state, SMALL), .alter = fill_the_robot});
    assert_false(got.whole);
    assert_has(got.report, "the robot is holding it");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RIG_TEST(transient_answers_change_nothing),
        RIG_TEST(nothing_is_lost_unannounced),
        RIG_TEST(odd_devices_give_the_usual_capture),
        RIG_TEST(a_cut_identifier_is_kept_and_announced),
        RIG_TEST(a_page_that_no_profile_can_hold_is_missing),
        RIG_TEST(curdata_is_cleared_only_for_a_changer_without_it),
        RIG_TEST(a_cartridge_that_moves_is_not_lost),
        RIG_TEST(a_cartridge_in_the_robot_is_missing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
