/* What each command is called, which way its data flows, and which fields a trace shows. Some
 * commands are listed though no LUN implements them, so that traces and fault rules can name
 * them. */
#include "vsmc/scsi.h"

#include <ctype.h>

// clang-format off
#define NUMBER(name, offset, size) {name, offset, size, 0, false}
#define SIGNED(name, offset, size) {name, offset, size, 0, true}
#define BITS(name, offset, mask) {name, offset, 1, mask, false}
#define PLAIN {{0}}
#define ANY(opcode) opcode, NO_ACTION, 0
#define TAPE(opcode) opcode, NO_ACTION, DEVICE_TAPE
#define CHANGER(opcode) opcode, NO_ACTION, DEVICE_CHANGER
#define OPTICAL(opcode) opcode, NO_ACTION, DEVICE_OPTICAL

static const struct opcode_info opcodes[] = {
    {ANY(OP_TEST_UNIT_READY), "TEST UNIT READY", DATA_NONE, PLAIN},
    {ANY(OP_REQUEST_SENSE), "REQUEST SENSE", DATA_IN, PLAIN},
    {ANY(OP_INQUIRY), "INQUIRY", DATA_IN,
     {BITS("evpd", 1, 0x01), NUMBER("page", 2, 1), NUMBER("allocation", 3, 2)}},
    {ANY(OP_MODE_SELECT_6), "MODE SELECT(6)", DATA_OUT, {BITS("sp", 1, 0x01), NUMBER("length", 4, 1)}},
    {ANY(OP_MODE_SELECT_10), "MODE SELECT(10)", DATA_OUT, {BITS("sp", 1, 0x01), NUMBER("length", 7, 2)}},
    {ANY(OP_MODE_SENSE_6), "MODE SENSE(6)", DATA_IN,
     {BITS("pc", 2, 0xc0), BITS("page", 2, 0x3f), NUMBER("subpage", 3, 1), NUMBER("allocation", 4, 1)}},
    {ANY(OP_MODE_SENSE_10), "MODE SENSE(10)", DATA_IN,
     {BITS("pc", 2, 0xc0), BITS("page", 2, 0x3f), NUMBER("subpage", 3, 1), NUMBER("allocation", 7, 2)}},
    {ANY(OP_RESERVE_6), "RESERVE(6)", DATA_NONE, PLAIN},
    {ANY(OP_RELEASE_6), "RELEASE(6)", DATA_NONE, PLAIN},
    {ANY(OP_RESERVE_10), "RESERVE(10)", DATA_OUT, PLAIN},
    {ANY(OP_RELEASE_10), "RELEASE(10)", DATA_OUT, PLAIN},
    {ANY(OP_SEND_DIAGNOSTIC), "SEND DIAGNOSTIC", DATA_OUT, {BITS("selftest", 1, 0x04)}},
    {ANY(OP_PREVENT_ALLOW_MEDIUM_REMOVAL), "PREVENT ALLOW MEDIUM REMOVAL", DATA_NONE,
     {BITS("prevent", 4, 0x03), BITS("preempt", 4, 0x80)}},
    {ANY(OP_READ_CAPACITY_10), "READ CAPACITY(10)", DATA_IN, PLAIN},
    {OP_SERVICE_ACTION_IN_16, SA_REPORT_ELEMENT_INFORMATION, DEVICE_CHANGER, "REPORT ELEMENT INFORMATION", DATA_IN,
     {NUMBER("page", 2, 1), BITS("type", 3, 0x0f), NUMBER("start", 6, 4)}},
    {OP_SERVICE_ACTION_IN_16, 0x10, 0, "READ CAPACITY(16)", DATA_IN, PLAIN},
    {ANY(OP_RECEIVE_DIAGNOSTIC_RESULTS), "RECEIVE DIAGNOSTIC RESULTS", DATA_IN, {BITS("pcv", 1, 0x01), NUMBER("page", 2, 1)}},
    {ANY(OP_WRITE_BUFFER), "WRITE BUFFER", DATA_OUT,
     {BITS("mode", 1, 0x1f), NUMBER("buffer", 2, 1), NUMBER("offset", 3, 3), NUMBER("length", 6, 3)}},
    {ANY(OP_READ_BUFFER), "READ BUFFER", DATA_IN,
     {BITS("mode", 1, 0x1f), NUMBER("buffer", 2, 1), NUMBER("offset", 3, 3), NUMBER("allocation", 6, 3)}},
    {ANY(OP_LOG_SELECT), "LOG SELECT", DATA_OUT, {BITS("pcr", 1, 0x02), BITS("page", 2, 0x3f)}},
    {ANY(OP_LOG_SENSE), "LOG SENSE", DATA_IN,
     {BITS("page", 2, 0x3f), NUMBER("subpage", 3, 1), NUMBER("allocation", 7, 2)}},
    {ANY(OP_PERSISTENT_RESERVE_IN), "PERSISTENT RESERVE IN", DATA_IN, {BITS("action", 1, 0x1f)}},
    {ANY(OP_PERSISTENT_RESERVE_OUT), "PERSISTENT RESERVE OUT", DATA_OUT,
     {BITS("action", 1, 0x1f), BITS("type", 2, 0x0f)}},
    {ANY(OP_REPORT_LUNS), "REPORT LUNS", DATA_IN, PLAIN},
    {ANY(OP_SECURITY_PROTOCOL_IN), "SECURITY PROTOCOL IN", DATA_IN, {NUMBER("protocol", 1, 1), NUMBER("page", 2, 2)}},
    {OP_MAINTENANCE_IN, SA_REPORT_SUPPORTED_OPERATION_CODES, 0, "REPORT SUPPORTED OPERATION CODES",
     DATA_IN, {BITS("options", 2, 0x07), NUMBER("opcode", 3, 1)}},
    {OP_MAINTENANCE_IN, SA_TIMESTAMP, 0, "REPORT TIMESTAMP", DATA_IN, PLAIN},
    {OP_MAINTENANCE_OUT, SA_TIMESTAMP, 0, "SET TIMESTAMP", DATA_OUT, PLAIN},

    {CHANGER(OP_INITIALIZE_ELEMENT_STATUS), "INITIALIZE ELEMENT STATUS", DATA_NONE, PLAIN},
    {CHANGER(OP_INITIALIZE_ELEMENT_STATUS_WITH_RANGE), "INITIALIZE ELEMENT STATUS WITH RANGE",
     DATA_NONE, {BITS("range", 1, 0x01), NUMBER("start", 2, 2), NUMBER("count", 6, 2)}},
    {CHANGER(OP_INITIALIZE_ELEMENT_STATUS_VENDOR), "INITIALIZE ELEMENT STATUS WITH RANGE",
     DATA_NONE, {BITS("range", 1, 0x01), NUMBER("start", 2, 2), NUMBER("count", 6, 2)}},
    {CHANGER(OP_OPEN_CLOSE_IMPORT_EXPORT_ELEMENT), "OPEN/CLOSE IMPORT/EXPORT ELEMENT", DATA_NONE,
     {NUMBER("element", 2, 2), BITS("action", 4, 0x1f)}},
    {CHANGER(OP_POSITION_TO_ELEMENT), "POSITION TO ELEMENT", DATA_NONE, {NUMBER("destination", 4, 2)}},
    {OP_MAINTENANCE_IN, SA_REQUEST_DATA_TRANSFER_ELEMENT_INQUIRY, DEVICE_CHANGER,
     "REQUEST DATA TRANSFER ELEMENT INQUIRY", DATA_IN,
     {NUMBER("element", 2, 2), BITS("evpd", 4, 0x01), NUMBER("page", 5, 1)}},
    {CHANGER(OP_MOVE_MEDIUM), "MOVE MEDIUM", DATA_NONE,
     {NUMBER("source", 4, 2), NUMBER("destination", 6, 2)}},
    {CHANGER(OP_EXCHANGE_MEDIUM), "EXCHANGE MEDIUM", DATA_NONE,
     {NUMBER("source", 4, 2), NUMBER("first", 6, 2), NUMBER("second", 8, 2)}},
    {CHANGER(OP_REQUEST_VOLUME_ELEMENT_ADDRESS), "REQUEST VOLUME ELEMENT ADDRESS", DATA_IN,
     {NUMBER("start", 2, 2), NUMBER("count", 4, 2), NUMBER("allocation", 7, 3)}},
    {CHANGER(OP_SEND_VOLUME_TAG), "SEND VOLUME TAG", DATA_OUT,
     {BITS("type", 1, 0x0f), NUMBER("start", 2, 2), BITS("action", 5, 0x1f)}},
    {CHANGER(OP_READ_ELEMENT_STATUS), "READ ELEMENT STATUS", DATA_IN,
     {BITS("type", 1, 0x0f), BITS("voltag", 1, 0x10), NUMBER("start", 2, 2), NUMBER("count", 4, 2),
      NUMBER("allocation", 7, 3)}},

    {TAPE(OP_REWIND), "REWIND", DATA_NONE, PLAIN},
    {TAPE(OP_FORMAT_MEDIUM), "FORMAT MEDIUM", DATA_OUT, {BITS("format", 2, 0x0f)}},
    {TAPE(OP_READ_BLOCK_LIMITS), "READ BLOCK LIMITS", DATA_IN, PLAIN},
    {TAPE(OP_READ), "READ", DATA_IN, {BITS("fixed", 1, 0x01), BITS("sili", 1, 0x02), NUMBER("length", 2, 3)}},
    {TAPE(OP_WRITE), "WRITE", DATA_OUT, {BITS("fixed", 1, 0x01), NUMBER("length", 2, 3)}},
    {TAPE(OP_WRITE_FILEMARKS), "WRITE FILEMARKS", DATA_NONE, {BITS("immed", 1, 0x01), NUMBER("count", 2, 3)}},
    {TAPE(OP_SPACE_6), "SPACE(6)", DATA_NONE, {BITS("code", 1, 0x0f), SIGNED("count", 2, 3)}},
    {TAPE(OP_SPACE_16), "SPACE(16)", DATA_NONE, {BITS("code", 1, 0x0f), SIGNED("count", 4, 8)}},
    {TAPE(OP_VERIFY), "VERIFY", DATA_NONE,
     {BITS("vte", 1, 0x20), BITS("vbf", 1, 0x08), BITS("fixed", 1, 0x01), NUMBER("length", 2, 3)}},
    {TAPE(OP_ERASE), "ERASE", DATA_NONE, {BITS("long", 1, 0x01)}},
    {TAPE(OP_SET_CAPACITY), "SET CAPACITY", DATA_NONE, {NUMBER("proportion", 3, 2)}},
    {TAPE(OP_LOAD_UNLOAD), "LOAD UNLOAD", DATA_NONE, {BITS("load", 4, 0x01)}},
    {TAPE(OP_LOCATE_10), "LOCATE(10)", DATA_NONE,
     {NUMBER("block", 3, 4), BITS("cp", 1, 0x02), NUMBER("partition", 8, 1)}},
    {TAPE(OP_LOCATE_16), "LOCATE(16)", DATA_NONE,
     {BITS("type", 1, 0x38), NUMBER("position", 4, 8), BITS("cp", 1, 0x02), NUMBER("partition", 3, 1)}},
    {TAPE(OP_READ_POSITION), "READ POSITION", DATA_IN, {BITS("form", 1, 0x1f)}},
    {TAPE(OP_REPORT_DENSITY_SUPPORT), "REPORT DENSITY SUPPORT", DATA_IN, {BITS("media", 1, 0x01)}},
    {TAPE(OP_ALLOW_OVERWRITE), "ALLOW OVERWRITE", DATA_NONE, {BITS("allow", 2, 0x0f), NUMBER("block", 4, 8)}},
    {TAPE(OP_READ_ATTRIBUTE), "READ ATTRIBUTE", DATA_IN,
     {BITS("action", 1, 0x1f), NUMBER("partition", 7, 1), NUMBER("first", 8, 2)}},
    {TAPE(OP_WRITE_ATTRIBUTE), "WRITE ATTRIBUTE", DATA_OUT, {NUMBER("partition", 7, 1), NUMBER("length", 10, 4)}},
    {TAPE(OP_SECURITY_PROTOCOL_OUT), "SECURITY PROTOCOL OUT", DATA_OUT, {NUMBER("protocol", 1, 1), NUMBER("page", 2, 2)}},

    {OPTICAL(OP_START_STOP_UNIT), "START STOP UNIT", DATA_NONE, {BITS("loej", 4, 0x02), BITS("start", 4, 0x01)}},
    {OPTICAL(OP_READ_10), "READ(10)", DATA_IN, {NUMBER("block", 2, 4), NUMBER("length", 7, 2)}},
    {OPTICAL(OP_READ_12), "READ(12)", DATA_IN, {NUMBER("block", 2, 4), NUMBER("length", 6, 4)}},
    {OPTICAL(OP_SEEK_10), "SEEK(10)", DATA_NONE, {NUMBER("block", 2, 4)}},
    {OPTICAL(OP_READ_TOC), "READ TOC", DATA_IN, {BITS("format", 2, 0x0f), NUMBER("track", 6, 1)}},
    {OPTICAL(OP_GET_CONFIGURATION), "GET CONFIGURATION", DATA_IN, {BITS("rt", 1, 0x03), NUMBER("feature", 2, 2)}},
    {OPTICAL(OP_GET_EVENT_STATUS_NOTIFICATION), "GET EVENT STATUS NOTIFICATION", DATA_IN, {NUMBER("classes", 4, 1)}},
    {OPTICAL(OP_READ_DISC_INFORMATION), "READ DISC INFORMATION", DATA_IN, PLAIN},
    {OPTICAL(OP_READ_TRACK_INFORMATION), "READ TRACK INFORMATION", DATA_IN, {BITS("type", 1, 0x03), NUMBER("number", 2, 4)}},
    {OPTICAL(OP_READ_DISC_STRUCTURE), "READ DISC STRUCTURE", DATA_IN, {NUMBER("layer", 6, 1), NUMBER("format", 7, 1)}},
    {OPTICAL(OP_MECHANISM_STATUS), "MECHANISM STATUS", DATA_IN, PLAIN},
};
// clang-format on

const struct opcode_info *opcode_find(enum device_type type, const uint8_t *cdb)
{
    FOR_EACH (row, opcodes)
        if (row->opcode == cdb[0] && (!row->type || row->type == type) &&
            (row->action == NO_ACTION || row->action == (cdb[1] & 0x1f)))
            return row;
    return NULL;
}

/* Compares letters and digits only, so that case and punctuation don't matter. */
static bool spelled_like(const char *standard, const char *typed)
{
    for (;; standard++, typed++) {
        while (*typed && !isalnum((unsigned char)*typed))
            typed++;
        if (!*typed && *standard == '(')
            return true;
        while (*standard && !isalnum((unsigned char)*standard))
            standard++;
        if (*standard != toupper((unsigned char)*typed))
            return false;
        if (!*standard)
            return true;
    }
}

const struct opcode_info *opcode_named(const char *name, const struct opcode_info *previous)
{
    const struct opcode_info *row = previous ? previous + 1 : opcodes;
    for (; row < opcodes + COUNT(opcodes); row++)
        if (spelled_like(row->name, name))
            return row;
    return NULL;
}

int64_t cdb_field_value(const struct cdb_field *field, const uint8_t *cdb)
{
    if (field->mask)
        return (cdb[field->offset] & field->mask) >> __builtin_ctz(field->mask);
    if (field->is_signed)
        return get_signed(cdb + field->offset, field->size);
    return (int64_t)get_be(cdb + field->offset, field->size);
}

size_t cdb_length(uint8_t opcode)
{
    static const uint8_t by_group[8] = {6, 10, 10, 12, 16, 12, 10, 10};
    return by_group[opcode >> 5];
}
