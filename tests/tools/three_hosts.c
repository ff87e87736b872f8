/* three_hosts iscsi://ADDRESS:PORT/TARGET
 *
 * Checks the prevention rules (T10/06-442r2) on a fresh default library, as the initiators
 * iqn.2026-12.test.vsmc:a, :b and :c. The target may be the portal or LIO. It prints a line for
 * each rule that holds, and leaves the library as it found it. */
#include "support/initiator.h"

#include <unistd.h>

enum { CHANGER, DRIVE };                                  /* LUNs */
enum { ALLOW = 0x00, PREVENT = 0x01, PREEMPT = 0x80 };    /* byte 4 of the CDB */
enum { SLOT = 1024, MAILSLOT = 256, DRIVE_ELEMENT = 16 }; /* the generic profile's first elements */

static struct initiator a = {.host = "a"}, b = {.host = "b"}, c = {.host = "c"};

static struct exchange prevent(struct initiator *host, unsigned lun, uint8_t field)
{
    return initiator_command(host, lun, CDB(OP_PREVENT_ALLOW_MEDIUM_REMOVAL, 0, 0, 0, field));
}

static struct exchange move(struct initiator *host, unsigned from, unsigned to)
{
    return initiator_command(host, CHANGER, CDB(OP_MOVE_MEDIUM, 0, 0, 0, BE16(from), BE16(to)));
}

/* If the cartridge reaches the mail slot, it is brought back. */
static struct exchange try_export(struct initiator *host)
{
    struct exchange exchange = move(host, SLOT, MAILSLOT);
    if (exchange_is(exchange, "GOOD"))
        expect(move(host, MAILSLOT, SLOT), "GOOD");
    return exchange;
}

/* TEST UNIT READY, past the REPORTED LUNS DATA HAS CHANGED that LIO raises on its own. */
static struct exchange attention(struct initiator *host)
{
    struct exchange exchange;
    do
        exchange = initiator_transfer(host, CHANGER, CDB(OP_TEST_UNIT_READY), DATA_NONE, NULL, 0);
    while (exchange_is(exchange, "6/3F/0E"));
    return exchange;
}

/* Behind LIO, the library hears of a lost session or a reset only after a while. */
static struct exchange outlast(const char *outcome, struct exchange (*probe)(struct initiator *),
                               struct initiator *host)
{
    uint64_t deadline = clock_ms() + 60000;
    struct exchange exchange;
    while (exchange_is(exchange = probe(host), outcome) && clock_ms() < deadline)
        usleep(20000);
    return exchange;
}

static void arrive(struct initiator *host)
{
    initiator_login(host);
    expect(initiator_command(host, CHANGER, CDB(OP_TEST_UNIT_READY)), "GOOD");
}

static void reset_lun(struct initiator *host, unsigned lun)
{
    unsigned response = initiator_manage(host, lun, ISCSI_TM_LUN_RESET, NULL);
    initiator_require(response == ISCSI_TMR_FUNC_COMPLETE, "the LUN reset gave %u", response);
}

static void binds_everyone(void)
{
    expect(try_export(&b), "GOOD");
    expect(prevent(&a, CHANGER, PREVENT), "GOOD");
    expect(try_export(&a), "5/53/02");
    expect(try_export(&b), "5/53/02");
    expect(try_export(&c), "5/53/02");
    expect(move(&b, SLOT, SLOT + 12), "GOOD");
    expect(move(&b, SLOT + 12, SLOT), "GOOD");
    expect(prevent(&a, CHANGER, ALLOW), "GOOD");
    expect(try_export(&b), "GOOD");
}

static void flag_for_each(void)
{
    expect(prevent(&a, CHANGER, PREVENT), "GOOD");
    expect(prevent(&a, CHANGER, PREVENT), "GOOD");
    expect(prevent(&b, CHANGER, PREVENT), "GOOD");
    expect(prevent(&c, CHANGER, ALLOW), "GOOD");
    expect(prevent(&b, CHANGER, ALLOW), "GOOD");
    expect(prevent(&a, CHANGER, 2), "5/24/00");
    expect(try_export(&c), "5/53/02");
    expect(prevent(&a, CHANGER, ALLOW), "GOOD");
    expect(try_export(&c), "GOOD");
}

static void preempt_bit(void)
{
    expect(prevent(&a, CHANGER, PREVENT), "GOOD");
    expect(prevent(&b, CHANGER, PREEMPT | PREVENT), "5/24/00");
    expect(try_export(&c), "5/53/02");
    expect(prevent(&b, CHANGER, PREEMPT), "GOOD");
    expect(attention(&a), "6/2A/15");
    expect(attention(&b), "GOOD");
    expect(attention(&c), "GOOD");
    expect(try_export(&c), "GOOD");
}

static void under_reservation(void)
{
    expect(prevent(&a, CHANGER, PREVENT), "GOOD");
    expect(initiator_command(&b, CHANGER, CDB(OP_RESERVE_6)), "GOOD");
    expect(prevent(&c, CHANGER, PREVENT), "CONFLICT");
    expect(try_export(&b), "5/53/02");
    expect(prevent(&a, CHANGER, ALLOW), "GOOD");
    expect(try_export(&b), "GOOD");
    expect(initiator_command(&b, CHANGER, CDB(OP_RELEASE_6)), "GOOD");
}

static void drive_apart(void)
{
    expect(move(&a, SLOT + 1, DRIVE_ELEMENT), "GOOD");
    expect(prevent(&a, DRIVE, PREVENT), "GOOD");
    expect(initiator_command(&b, DRIVE, CDB(OP_LOAD_UNLOAD)), "5/53/02");
    expect(move(&b, DRIVE_ELEMENT, SLOT + 1), "5/53/03");
    expect(try_export(&b), "GOOD");
    expect(prevent(&a, DRIVE, ALLOW), "GOOD");
    expect(move(&b, DRIVE_ELEMENT, SLOT + 1), "GOOD");
}

static void dropped_connection(void)
{
    expect(prevent(&a, CHANGER, PREVENT), "GOOD");
    expect(try_export(&c), "5/53/02");
    initiator_vanish(&a);
    expect(outlast("5/53/02", try_export, &c), "GOOD");
    arrive(&a);
    expect(try_export(&a), "GOOD");
}

static void loss_of_another(void)
{
    expect(prevent(&a, CHANGER, PREVENT), "GOOD");
    expect(prevent(&b, CHANGER, PREVENT), "GOOD");
    /* The end of its reservation shows when the library has heard of the loss. */
    expect(initiator_command(&b, CHANGER, CDB(OP_RESERVE_6)), "GOOD");
    initiator_logout(&b);
    expect(outlast("CONFLICT", try_export, &c), "5/53/02");
    expect(prevent(&a, CHANGER, ALLOW), "GOOD");
    expect(try_export(&c), "GOOD");
    arrive(&b);
}

static struct exchange drive_attention(struct initiator *host)
{
    return initiator_transfer(host, DRIVE, CDB(OP_TEST_UNIT_READY), DATA_NONE, NULL, 0);
}

static void lun_resets(void)
{
    expect(prevent(&a, CHANGER, PREVENT), "GOOD");
    expect(prevent(&b, CHANGER, PREVENT), "GOOD");
    expect(initiator_command(&a, DRIVE, CDB(OP_TEST_UNIT_READY)), "2/3A/00");
    reset_lun(&c, DRIVE);
    expect(outlast("2/3A/00", drive_attention, &a), "6/29/03");
    expect(attention(&a), "GOOD");
    expect(try_export(&c), "5/53/02");

    reset_lun(&c, CHANGER);
    expect(outlast("GOOD", attention, &a), "6/29/03");
    expect(attention(&b), "6/29/03");
    expect(attention(&c), "6/29/03");
    expect(try_export(&c), "GOOD");
}

int main(int count, char **arguments)
{
    static const struct {
        void (*check)(void);
        const char *name;
    } rules[] = {
        {binds_everyone, "one host's prevention keeps every host from the mail slot"},
        {flag_for_each, "each host holds a flag of its own, not a count"},
        {preempt_bit, "PREEMPT ends every flag, and tells only those who lost one"},
        {under_reservation, "under another's reservation a host may allow, but not prevent"},
        {drive_apart, "a drive's prevention is apart from the changer's"},
        {dropped_connection, "a dropped connection ends that host's prevention"},
        {loss_of_another, "a logout ends no other host's prevention"},
        {lun_resets, "a reset of the changer ends every prevention; a drive's doesn't"},
    };
    struct initiator *hosts[] = {&a, &b, &c};
    initiator_require(count == 2, "usage: three_hosts iscsi://ADDRESS:PORT/TARGET");
    FOR_EACH (host, hosts) {
        (*host)->url = arguments[1];
        arrive(*host);
    }
    FOR_EACH (rule, rules) {
        rule->check();
        printf("ok: %s\n", rule->name);
    }
    FOR_EACH (host, hosts)
        initiator_logout(*host);
    return 0;
}
