/* What the crash test checks after each restart. */
#include "ledger.h"

#include <stdlib.h>

struct sightings {
    struct ledger_places places;
    unsigned seen[LEDGER_TAPES + 1]; /* the cleaner is the last */
    json_int_t uses, cleanings, under_way;
};

static json_int_t number_at(const json_t *object, const char *key)
{
    return json_integer_value(json_object_get(object, key));
}

static void look_into(const struct ledger *ledger, const json_t *element, struct sightings *found)
{
    const json_t *cartridge = json_object_get(element, "cartridge");
    const char *barcode = json_string_value(json_object_get(cartridge, "barcode"));
    unsigned address = (unsigned)number_at(element, "address");
    bool cleaning = json_is_true(json_object_get(element, "auto_cleaning"));
    found->cleanings += number_at(element, "cleanings");
    found->under_way += cleaning;
    if (barcode && text_starts(barcode, "CLN")) {
        if (!cleaning && address != LEDGER_FIRST_SLOT + LEDGER_SLOTS)
            ledger_fail(ledger, "the cleaner is stranded in element %u", address);
        found->seen[LEDGER_TAPES]++;
        found->uses = number_at(cartridge, "uses");
    } else if (barcode) {
        unsigned long tape = strtoul(barcode + strlen("DAT"), NULL, 10);
        if (tape >= LEDGER_TAPES)
            ledger_fail(ledger, "%s came from nowhere", barcode);
        found->seen[tape]++;
        found->places.address[tape] = address;
    }
}

static struct ledger_places find_cartridges(struct ledger *ledger)
{
    static const char *const lists[] = {"drives", "slots"};
    struct sightings found = {0};
    json_auto_t *status = victim_status(&ledger->victim);
    FOR_EACH (list, lists)
        for (size_t i = 0; i < json_array_size(json_object_get(status, *list)); i++)
            look_into(ledger, json_array_get(json_object_get(status, *list), i), &found);
    FOR_EACH (seen, found.seen)
        if (*seen != 1)
            ledger_fail(ledger, "cartridge %td is in %u places", seen - found.seen, *seen);
    if (found.uses + found.cleanings + found.under_way != LEDGER_CLEANER_USES)
        ledger_fail(ledger, "the cleaner has %lld uses left after %lld cleanings", found.uses,
                    found.cleanings + found.under_way);
    ledger->cleanings = (unsigned)found.cleanings;
    return found.places;
}

static void audit_places(struct ledger *ledger, bool power_was_cut)
{
    struct ledger_places places = find_cartridges(ledger);
    bool allowed = ledger->moving && memcmp(&places, &ledger->next_places, sizeof places) == 0;
    for (unsigned i = power_was_cut ? 0 : ledger->history_count - 1; i < ledger->history_count; i++)
        allowed |= memcmp(&places, &ledger->history[i], sizeof places) == 0;
    if (!allowed)
        ledger_fail(ledger, "a move was lost or half done");
    ledger->moving = false;
    ledger_note_places(ledger, places, power_was_cut);
}

/* False at the end of the data. */
static bool read_object(struct ledger *ledger, unsigned tape, uint32_t *number)
{
    enum { SILI = 0x02 };
    uint8_t data[LEDGER_BLOCK_MAX] = {0};
    uint8_t written[LEDGER_BLOCK_MAX];
    uint8_t cdb[CDB_MAX] = {OP_READ, SILI};
    struct victim *victim = &ledger->victim;
    put_be24(cdb + 2, sizeof data);
    enum victim_answer answer =
        victim_command(victim, ledger_lun(ledger, tape), cdb, DATA_IN, data, sizeof data);
    *number = get_be32(data);
    if (answer == VICTIM_REFUSED && victim->sense.code == ASC_END_OF_DATA_DETECTED)
        return false;
    if (answer == VICTIM_REFUSED && victim->sense.code == ASC_FILEMARK_DETECTED)
        return true;
    if (answer != VICTIM_GOOD)
        ledger_fail(ledger, "tape %u can't be read: %X/%04X", tape, victim->sense.key,
                    victim->sense.code);
    if (victim->size != ledger_block(*number, written) || memcmp(data, written, victim->size) != 0)
        ledger_fail(ledger, "tape %u has a block that nobody wrote", tape);
    return true;
}

static bool is_start_of(const struct ledger_tape *found, const struct ledger_tape *written,
                        unsigned at_least)
{
    return found->count >= at_least && found->count <= written->count &&
           memcmp(found->blocks, written->blocks, found->count * sizeof *found->blocks) == 0;
}

static void audit_tape(struct ledger *ledger, unsigned tape, struct ledger_tape written,
                       bool power_was_cut)
{
    struct ledger_tape found = {0};
    ledger_mount(ledger, tape);
    ledger_locate(ledger, tape, 0);
    for (uint32_t number; read_object(ledger, tape, &number); found.blocks[found.count++] = number)
        if (found.count == LEDGER_OBJECTS)
            ledger_fail(ledger, "tape %u is longer than it ever was", tape);

    /* A write that got no answer may have erased what lay after it, and no more. */
    bool interrupted = ledger->writing == (int)tape;
    unsigned promised = power_was_cut ? written.flushed : written.count;
    if (interrupted)
        promised = MIN(promised, ledger->next_tape.count - 1);
    if (!is_start_of(&found, &written, promised) &&
        !(interrupted && is_start_of(&found, &ledger->next_tape, promised)))
        ledger_fail(ledger, "tape %u has %u objects; they aren't the first %u or more of its %u",
                    tape, found.count, promised, written.count);
    found.flushed = found.count; /* by the LOCATE */
    ledger->tapes[tape] = found;
}

void ledger_audit(struct ledger *ledger, bool power_was_cut)
{
    struct ledger_tape written[LEDGER_TAPES];
    memcpy(written, ledger->tapes, sizeof written);
    audit_places(ledger, power_was_cut);
    for (unsigned tape = 0; tape < LEDGER_TAPES; tape++)
        audit_tape(ledger, tape, written[tape], power_was_cut);
    ledger->writing = -1;
}
