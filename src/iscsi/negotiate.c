/* The operational keys of a login (RFC 7143 13). */
#include "internal.h"

const struct parameters parameters_default = {.send_segment = 8192,
                                              .max_burst = 262144,
                                              .first_burst = 65536,
                                              .initial_r2t = true,
                                              .immediate_data = true};

/* How a key is settled. LOWER and HIGHER take the minimum and maximum of the two sides' values, and
 * EITHER and BOTH their OR and AND. DECLARED takes the initiator's value, and has no answer. ONLY
 * accepts just the key's `only` value, if it has one. */
enum rule { LOWER, HIGHER, EITHER, BOTH, DECLARED, DIGEST, ONLY };
enum { LENGTH_MIN = 512, LENGTH_MAX = 0xffffff };

// clang-format off
#define AT(field) offsetof(struct parameters, field)
static const struct key {
    const char *name;
    enum rule rule;
    size_t offset;
    uint32_t ours, min, max;
    const char *only;
} keys[] = {
    {"HeaderDigest", DIGEST, AT(header_digest)},
    {"DataDigest", DIGEST, AT(data_digest)},
    {"MaxRecvDataSegmentLength", DECLARED, AT(send_segment), 0, LENGTH_MIN, LENGTH_MAX},
    {"MaxBurstLength", LOWER, AT(max_burst), LENGTH_MAX & ~0x3ffU, LENGTH_MIN, LENGTH_MAX},
    {"FirstBurstLength", LOWER, AT(first_burst), SEGMENT_MAX, LENGTH_MIN, LENGTH_MAX},
    {"InitialR2T", EITHER, AT(initial_r2t), false},
    {"ImmediateData", BOTH, AT(immediate_data), true},
    {"MaxConnections", LOWER, AT(unused), 1, 1, 65535},
    {"MaxOutstandingR2T", LOWER, AT(unused), 1, 1, 65535},
    {"DefaultTime2Wait", HIGHER, AT(unused), 0, 0, 3600},
    {"DefaultTime2Retain", LOWER, AT(unused), 0, 0, 3600},
    {"ErrorRecoveryLevel", LOWER, AT(unused), 0, 0, 2},
    {"iSCSIProtocolLevel", LOWER, AT(unused), 1, 0, 31},
    {"DataPDUInOrder", EITHER, AT(unused), true},
    {"DataSequenceInOrder", EITHER, AT(unused), true},
    {"IFMarker", BOTH, AT(unused), false},
    {"OFMarker", BOTH, AT(unused), false},
    {"IFMarkInt", ONLY, AT(unused)},
    {"OFMarkInt", ONLY, AT(unused)},
    {"TaskReporting", ONLY, AT(unused), .only = "RFC3720"},
};
// clang-format on
/* Chooses whichever of CRC32C and None comes first in the initiator's list. */
static const char *choose_digest(const char *list, uint32_t *on)
{
    const char *crc = text_list_find(list, "CRC32C");
    const char *none = text_list_find(list, "None");
    if (!crc && !none)
        return "Reject";
    *on = crc && (!none || crc < none);
    return *on ? "CRC32C" : "None";
}

/* Stores a key's result in `field`. Returns the answer, which may lie in `number`, or NULL if the
 * key needs none. */
static const char *settle(const struct key *key, const char *value, uint32_t *field,
                          char number[16])
{
    uint64_t offered = 0;
    bool yes = strcmp(value, "Yes") == 0;
    switch (key->rule) {
    case DIGEST:
        return choose_digest(value, field);
    case ONLY:
        return key->only && text_list_has(value, key->only) ? key->only : "Reject";
    case EITHER:
    case BOTH:
        if (!yes && strcmp(value, "No") != 0)
            return "Reject";
        *field = key->rule == EITHER ? yes || key->ours : yes && key->ours;
        return *field ? "Yes" : "No";
    default:
        if (!parse_number(value, key->max, &offered) || offered < key->min)
            return "Reject";
        *field = (uint32_t)(key->rule == LOWER ? MIN(offered, key->ours) : MAX(offered, key->ours));
        text_format(number, 16, "%u", *field);
        return key->rule == DECLARED ? NULL : number;
    }
}

bool parameters_negotiate(struct parameters *parameters, const char *name, const char *value,
                          struct answers *answers)
{
    FOR_EACH (key, keys) {
        if (strcmp(key->name, name) != 0)
            continue;
        char number[16];
        struct key bounded = *key;
        if (key->offset == offsetof(struct parameters, first_burst)) /* RFC 7143 13.14 */
            bounded.ours = MIN(key->ours, parameters->max_burst);
        const char *answer =
            settle(&bounded, value, (uint32_t *)((char *)parameters + key->offset), number);
        if (answer)
            text_answer(answers, name, "%s", answer);
        return true;
    }
    return false;
}
