/* Tape data encryption: keys, their scopes, and what each mode may read. */
#include "support/changer.h"
#include "support/spool.h"
#include "support/spool_files.h"

enum { PUBLIC = 0x00, LOCAL = 0x20, ALL = 0x40, LOCK = 0x01 };
enum { CLEAR_ON_UNLOAD = 0x04, CLEAR_ON_RELEASE = 0x01, RAW_ALLOWED = 0x20 };
enum { OFF, EXTERNAL = 1, RAW = 1, ON = 2, MIXED = 3 };
enum { STATUS_PAGE = 0x20, NEXT_BLOCK_PAGE = 0x21, KEY_AT = 20, KADS_AT = 52 };

struct key_page {
    uint8_t data[160];
    size_t size;
};

/* The key is 32 times `letter`, and its descriptor is "id" and the letter. */
static struct key_page page_for(uint8_t scope, uint8_t flags, uint8_t encrypt, uint8_t decrypt,
                                char letter)
{
    struct key_page page = {{0, 0x10, BE16(KADS_AT + 7 - 4), scope, flags, encrypt, decrypt,
                             1, [19] = 32, [KADS_AT + 3] = 3, 'i', 'd', (uint8_t)letter},
                            KADS_AT + 7};
    memset(page.data + KEY_AT, letter, 32);
    return page;
}

static struct result send_page(struct rig *rig, enum host host, struct key_page page)
{
    return send_data(rig, host, DRIVE_0,
                     CDB(OP_SECURITY_PROTOCOL_OUT, 0x20, 0, 0x10, 0, 0, BE32(page.size)), page.data,
                     page.size);
}

#define set_keys(rig, host, ...) expect_good(send_page(rig, host, page_for(__VA_ARGS__)))

static struct result ask(struct rig *rig, enum host host, uint8_t page)
{
    return send_cdb(rig, host, DRIVE_0,
                    CDB(OP_SECURITY_PROTOCOL_IN, 0x20, 0, page, 0, 0, BE32(512)));
}

static struct result read_first(struct rig *rig, enum host host)
{
    expect_good(send_cdb(rig, host, DRIVE_0, CDB(OP_REWIND)));
    return send_cdb(rig, host, DRIVE_0, CDB(OP_READ, 2, BE24(1000)));
}

static void the_capabilities_name_aes_256_gcm(void **state)
{
    struct rig *rig = spool_start(state, "");
    struct result result = ask(rig, A, 0x10);
    expect_bytes(result.data, 0, 0x10, BE16(40));
    expect_bytes(result.data + 20, 1, 0, BE16(20), 0xba);
    expect_bytes(result.data + 30, BE16(32));
    expect_bytes(result.data + 40, BE32(0x00010014));
    result = spool_send(rig, OP_SECURITY_PROTOCOL_IN, 0, 0, 0, 0, 0, BE32(512));
    expect_bytes(result.data + 6, BE16(2), 0x00, 0x20);
    expect_bad_cdb(rig, ask(rig, A, 0x30), 2);
    expect_bad_cdb(rig, spool_send(rig, OP_SECURITY_PROTOCOL_IN, 0xef, 0, 0, 0, 0, BE32(512)), 1);
}

static void a_block_reads_back_only_with_its_key(void **state)
{
    struct rig *rig = spool_start(state, "");
    set_keys(rig, A, ALL, 0, ON, ON, 'K');
    expect_status(rig, "drives.0.encrypts", "true");
    spool_record(rig, "bb|");
    spool_reload(rig);
    spool_expect_block(rig, SPOOL_BLOCK, 0);

    set_keys(rig, A, ALL, 0, OFF, OFF, 0);
    expect_status(rig, "drives.0.encrypts", "false");
    expect(read_first(rig, A), "7/74/01");
    spool_expect_at(rig, "0:0:0");
    expect_bytes(ask(rig, A, NEXT_BLOCK_PAGE).data + 12, 6, 1, 1, 0, 0, 0, BE16(3), 'i', 'd', 'K');
    set_keys(rig, A, ALL, 0, OFF, ON, 'X');
    expect(read_first(rig, A), "7/74/03");
    expect_good(spool_space(rig, SPACE_FILEMARKS, 1)); /* moving needs no key */
    set_keys(rig, A, ALL, 0, OFF, ON, 'K');
    expect_good(read_first(rig, A));
    assert_int_equal(ask(rig, A, NEXT_BLOCK_PAGE).data[12], 5);
}

static void only_the_mixed_mode_reads_plain_blocks_too(void **state)
{
    struct rig *rig = spool_start(state, "");
    expect_good(spool_write(rig, 50, 1));
    set_keys(rig, A, ALL, 0, ON, ON, 'K');
    expect_good(spool_write(rig, 60, 2));
    expect(read_first(rig, A), "7/74/02");
    set_keys(rig, A, ALL, 0, ON, MIXED, 'K');
    spool_expect_block(rig, 50, 1);
    spool_expect_block(rig, 60, 2);
    expect_bytes(spool_parameter(rig, 0x17, 0x0200).data + 4, 0, 0, BE32(1));
}

static void a_host_with_its_own_key_is_alone_with_it(void **state)
{
    struct rig *rig = spool_start(state, "");
    set_keys(rig, A, LOCAL, 0, ON, ON, 'A');
    expect_good(spool_write(rig, 50, 1));
    expect_bytes(ask(rig, A, STATUS_PAGE).data + 4, 0x21, ON, ON, 1);
    expect_bytes(ask(rig, B, STATUS_PAGE).data + 4, 0x00, OFF, OFF);
    expect(read_first(rig, B), "7/74/01");

    set_keys(rig, C, ALL, 0, ON, ON, 'C');
    expect_attentions(rig, DRIVE_0, "", "2A/11", "");
    expect_bytes(ask(rig, B, STATUS_PAGE).data + 4, 0x02, ON, ON, 1);
    expect(read_first(rig, B), "7/74/03");
    expect_good(read_first(rig, A));
    set_keys(rig, A, PUBLIC, 0, OFF, OFF, 0);
    expect(read_first(rig, A), "7/74/03");
}

static void a_locked_host_never_writes_under_anothers_key(void **state)
{
    struct rig *rig = spool_start(state, "");
    set_keys(rig, A, ALL | LOCK, 0, ON, ON, 'A');
    set_keys(rig, B, ALL, 0, OFF, OFF, 0);
    expect_attentions(rig, DRIVE_0, "2A/11", "", ""); /* c never asked about keys */
    expect(spool_write(rig, 50, 1), "7/2A/13");
    spool_expect_at(rig, "0:0:0");
}

/* SSC locks a nexus until a hard reset, or until its own next page. */
static void a_lock_outlasts_a_lun_reset_but_not_a_hard_reset_or_the_hosts_next_page(void **state)
{
    struct rig *rig = spool_start(state, "");
    for (int hard = 0; hard < 2; hard++) {
        set_keys(rig, A, ALL | LOCK, 0, ON, ON, 'A');
        expect_done(operate(rig, "reset 1"));
        clear_attentions(rig);
        expect_good(spool_write(rig, 50, 1));
        set_keys(rig, B, ALL, 0, OFF, OFF, 0);
        clear_attentions(rig);
        expect(spool_write(rig, 50, 1), "7/2A/13");
        expect_done(operate(rig, "reset 1"));
        clear_attentions(rig);
        expect(spool_write(rig, 50, 1), "7/2A/13");

        if (hard)
            expect_done(operate(rig, "reset hard"));
        else
            set_keys(rig, A, PUBLIC, 0, OFF, OFF, 0);
        clear_attentions(rig);
        expect_good(spool_write(rig, 50, 1));
    }
}

static void keys_end_when_they_were_told_to_or_with_the_power(void **state)
{
    struct rig *rig = spool_start(state, "");
    set_keys(rig, A, ALL, CLEAR_ON_UNLOAD, ON, ON, 'K');
    spool_reload(rig);
    expect_status(rig, "drives.0.encrypts", "false");

    expect_good(spool_send(rig, OP_RESERVE_6));
    set_keys(rig, A, ALL, CLEAR_ON_RELEASE, ON, ON, 'K');
    expect_good(spool_send(rig, OP_RELEASE_6));
    send_ready(rig, A, DRIVE_0);
    clear_attentions(rig);
    assert_int_equal(ask(rig, A, STATUS_PAGE).data[5], OFF);

    set_keys(rig, A, ALL, 0, ON, ON, 'K');
    expect_done(operate(rig, "reset hard"));
    expect_status(rig, "drives.0.encrypts", "true");
    expect_done(operate(rig, "reset power"));
    expect_status(rig, "drives.0.encrypts", "false");
}

static void a_raw_copy_needs_leave_and_no_key(void **state)
{
    struct rig *rig = spool_start(state, "");
    uint8_t sealed[1000];
    set_keys(rig, A, ALL, 0, ON, RAW, 'K');
    expect_good(spool_write(rig, 50, 1));
    expect(read_first(rig, A), "7/74/0A");
    set_keys(rig, A, ALL, RAW_ALLOWED, ON, RAW, 'K');
    expect_good(spool_write(rig, 50, 1));
    struct result result = read_first(rig, A);
    expect_good(result);
    memcpy(sealed, result.data, result.size);

    set_keys(rig, A, ALL, 0, EXTERNAL, OFF, 0);
    expect(spool_write(rig, 200, 1), "5/26/00");
    expect_good(spool_send_data(rig, sealed, result.size, OP_WRITE, 0, BE24(result.size)));
    sealed[result.size - 1] ^= 1;
    expect_good(spool_send_data(rig, sealed, result.size, OP_WRITE, 0, BE24(result.size)));
    set_keys(rig, A, ALL, 0, OFF, ON, 'K');
    expect_good(spool_locate(rig, 0, 1));
    spool_expect_block(rig, 50, 1);
    result = spool_read(rig, 50);
    expect(result, "7/74/04");
    assert_int_equal(result.size, 0);
}

static void a_bad_page_is_pointed_at_and_changes_nothing(void **state)
{
    static const struct {
        size_t at;
        uint8_t value;
        unsigned pointer;
    } faults[] = {{1, 0x11, 0},
                  {3, 200, 2},
                  {3, 4, 2},
                  {4, 0x60, 4},
                  {4, ALL | 0x02, 4},
                  {11, 1, 11},
                  {17, 0x80, 17},
                  {5, 0x08, 5},
                  {5, 0x10, 5},
                  {5, CLEAR_ON_RELEASE, 5},
                  {6, 3, 6},
                  {7, 4, 7},
                  {8, 2, 8},
                  {9, 1, 9},
                  {10, 3, 10},
                  {19, 16, 18},
                  {19, 200, 18},
                  {KADS_AT, 2, KADS_AT},
                  {KADS_AT + 3, 9, KADS_AT + 2}};
    struct rig *rig = spool_start(state, "");
    set_keys(rig, A, ALL, 0, ON, ON, 'K');
    expect_good(spool_write(rig, 50, 1));
    FOR_EACH (fault, faults) {
        struct key_page page = page_for(ALL, 0, ON, ON, 'X');
        page.data[fault->at] = fault->value;
        expect_bad_parameter(rig, send_page(rig, A, page), fault->pointer);
    }
    struct key_page page = page_for(ALL, 0, ON, ON, 'X');
    page.size = 10;
    expect(send_page(rig, A, page), "5/1A/00");
    expect_good(read_first(rig, A));
}

static void an_lto_3_cartridge_takes_no_block_while_encryption_is_on(void **state)
{
    struct rig *rig = spool_start_model(state, "ibm-lto4", "OLD001L3", "");
    set_keys(rig, A, ALL, 0, ON, ON, 'K');
    expect(spool_write(rig, 50, 1), "7/74/07");
    spool_expect_at(rig, "0:0:0");
    set_keys(rig, A, ALL, 0, OFF, OFF, 0);
    expect_good(spool_write(rig, 50, 1));
}

static void ten_wrong_keys_end_the_guessing(void **state)
{
    struct rig *rig = spool_start(state, "");
    set_keys(rig, A, ALL, 0, ON, ON, 'K');
    expect_good(spool_write(rig, 50, 1));
    for (int guess = '0'; guess <= '9'; guess++) {
        set_keys(rig, A, ALL, 0, OFF, ON, (char)guess);
        expect(read_first(rig, A), "7/74/03");
    }
    set_keys(rig, A, ALL, 0, OFF, ON, 'K');
    expect(read_first(rig, A), "7/26/10");
    expect_done(operate(rig, "reset hard"));
    clear_attentions(rig);
    expect_good(read_first(rig, A));
}

static unsigned format_version(const struct rig *rig)
{
    return get_be32(spool_get_files(rig).medium.data + 8);
}

static void the_format_rises_with_the_first_encrypted_block_which_hides_its_data(void **state)
{
    static const char secret[] = "a secret that is long enough to be found";
    struct rig *rig = spool_start(state, "");
    set_keys(rig, A, ALL, 0, OFF, MIXED, 'K');
    spool_record(rig, "b|");
    set_keys(rig, A, ALL, 0, ON, MIXED, 'K');
    spool_record(rig, "|");
    assert_int_equal(format_version(rig), 1);
    for (int i = 0; i < 2; i++)
        expect_good(spool_send_data(rig, secret, sizeof secret, OP_WRITE, 0, BE24(sizeof secret)));
    assert_int_equal(format_version(rig), 2);
    struct spool_file file = spool_get_files(rig).data;
    assert_null(memmem(file.data, file.size, "secret", 6));
    assert_null(memmem(file.data, file.size, "KKKKKKKK", 8));
    const uint8_t *tail = file.data + file.size - 16; /* no nonce is used twice */
    assert_ptr_equal(memmem(file.data, file.size, tail, 16), tail);
}

static void a_large_block_read_ahead_needs_the_key_in_force_when_it_is_read(void **state)
{
    enum { LARGE = 256 * 1024 };
    struct rig *rig = spool_start(state, "");
    set_keys(rig, A, ALL, 0, ON, ON, 'K');
    for (unsigned seed = 0; seed < 20; seed++)
        expect_good(spool_write(rig, LARGE, seed));
    spool_good(rig, OP_REWIND);
    for (unsigned seed = 0; seed < 19; seed++) {
        set_keys(rig, A, ALL, 0, OFF, ON, 'K');
        spool_expect_block(rig, LARGE, seed);
        if (seed % 3 > 0)
            continue;
        set_keys(rig, A, ALL, 0, OFF, ON, 'X');
        expect(spool_read(rig, LARGE), "7/74/03");
    }
}

static void an_idle_host_keeps_its_own_key(void **state)
{
    struct rig *rig = spool_start(state, "");
    set_keys(rig, A, LOCAL, 0, ON, ON, 'K');
    rig_idle(rig, A);
    spool_record(rig, "b|");
    expect(read_first(rig, B), "7/74/01");
}

static void an_idle_host_keeps_its_lock(void **state)
{
    struct rig *rig = spool_start(state, "");
    set_keys(rig, B, ALL, 0, ON, ON, 'K');
    set_keys(rig, A, PUBLIC | LOCK, 0, OFF, OFF, 0);
    rig_idle(rig, A);
    set_keys(rig, B, ALL, 0, OFF, OFF, 0);
    assert_string_equal(take_attentions(rig, A, DRIVE_0), "2A/11");
    expect(spool_write(rig, SPOOL_BLOCK, 0), "7/2A/13");
}

static void a_lost_host_gives_up_its_key_last_and_is_told(void **state)
{
    struct rig *rig = spool_start(state, "");
    set_keys(rig, A, LOCAL, 0, ON, ON, 'K');
    expect_done(operate(rig, "nexus-drop a"));
    rig_idle(rig, A);
    assert_string_equal(take_attentions(rig, A, DRIVE_0), "29/07");
    expect_status(rig, "drives.0.encrypts", "true");

    expect_done(operate(rig, "nexus-drop a"));
    nexus_detach(rig->hosts[A]);
    struct nexus *last = NULL;
    for (unsigned i = HOST_COUNT; i <= HOSTS_MAX; i++)
        assert_non_null(last = rig_attach(rig, "busy%u", i));
    nexus_detach(last);
    rig->hosts[A] = rig_attach(rig, "a");
    assert_string_equal(take_attentions(rig, A, DRIVE_0), "29/00");
    expect_good(send_ready(rig, A, DRIVE_0));
    expect_status(rig, "drives.0.encrypts", "false");
}

static void a_host_does_not_inherit_the_wish_to_hear_of_keys(void **state)
{
    struct rig *rig = spool_start(state, "");
    expect_good(ask(rig, A, STATUS_PAGE));
    unsigned place = nexus_host(rig->hosts[A]);
    nexus_detach(rig->hosts[A]);
    for (unsigned i = HOST_COUNT; i <= HOSTS_MAX; i++)
        rig->hosts[A] = rig_attach(rig, "busy%u", i);
    assert_int_equal(nexus_host(rig->hosts[A]), place);
    set_keys(rig, B, ALL, 0, ON, ON, 'K');
    assert_string_equal(take_attentions(rig, A, DRIVE_0), "");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RIG_TEST(a_large_block_read_ahead_needs_the_key_in_force_when_it_is_read),
        RIG_TEST(the_capabilities_name_aes_256_gcm),
        RIG_TEST(a_block_reads_back_only_with_its_key),
        RIG_TEST(only_the_mixed_mode_reads_plain_blocks_too),
        RIG_TEST(a_host_with_its_own_key_is_alone_with_it),
        RIG_TEST(a_locked_host_never_writes_under_anothers_key),
        RIG_TEST(a_lock_outlasts_a_lun_reset_but_not_a_hard_reset_or_the_hosts_next_page),
        RIG_TEST(keys_end_when_they_were_told_to_or_with_the_power),
        RIG_TEST(a_raw_copy_needs_leave_and_no_key),
        RIG_TEST(a_bad_page_is_pointed_at_and_changes_nothing),
        RIG_TEST(an_lto_3_cartridge_takes_no_block_while_encryption_is_on),
        RIG_TEST(ten_wrong_keys_end_the_guessing),
        RIG_TEST(the_format_rises_with_the_first_encrypted_block_which_hides_its_data),
        RIG_TEST(an_idle_host_keeps_its_own_key),
        RIG_TEST(an_idle_host_keeps_its_lock),
        RIG_TEST(a_lost_host_gives_up_its_key_last_and_is_told),
        RIG_TEST(a_host_does_not_inherit_the_wish_to_hear_of_keys),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
