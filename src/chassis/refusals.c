/* What each of the state machine's refusals means: as sense for a host, and in words. */
#include "vsmc/chassis.h"

// clang-format off
#define ILLEGAL(code) {KEY_ILLEGAL_REQUEST, ASC_##code}
#define NOT_READY(code) {KEY_NOT_READY, ASC_##code}
#define MECHANICAL {KEY_HARDWARE_ERROR, ASC_MECHANICAL_POSITIONING_ERROR}

static const struct meaning {
    bool names_place; /* the words follow the element's name */
    const char *words;
    struct sense_code changer, drive; /* the sense; if `drive` is unset, drives use `changer` */
} meanings[] = {
    [REFUSED_ADDRESS] = {false, "the robot can't make that move", ILLEGAL(INVALID_ELEMENT_ADDRESS)},
    [REFUSED_EXCHANGE] = {false, "the robot can't exchange those two", ILLEGAL(INVALID_ELEMENT_ADDRESS)},
    [REFUSED_NOT_EJECTED] = {true, "hasn't ejected its cartridge", ILLEGAL(MEDIUM_NOT_PRESENT)},
    [REFUSED_GENERATION] = {true, "can't read that cartridge", ILLEGAL(INCOMPATIBLE_MEDIUM_INSTALLED)},
    [REFUSED_EMPTY] = {true, "is empty", ILLEGAL(MEDIUM_SOURCE_ELEMENT_EMPTY)},
    [REFUSED_FULL] = {true, "is full", ILLEGAL(MEDIUM_DESTINATION_ELEMENT_FULL)},
    [REFUSED_PREVENTED] = {false, "prevented by", ILLEGAL(MEDIUM_REMOVAL_PREVENTED)},
    [REFUSED_PREVENTED_BY_DRIVE] = {true, "is locked: prevented by",
                                    ILLEGAL(MEDIUM_REMOVAL_PREVENTED_BY_DATA_TRANSFER_ELEMENT)},
    [REFUSED_NO_JUMPER] = {true, "has no Prevent Jumper, and is locked until a host allows removal", ILLEGAL(MEDIUM_REMOVAL_PREVENTED)},
[REFUSED_DOOR_OPEN] = {false, "the door is open", NOT_READY(A_DOOR_IS_OPEN)},
    [REFUSED_MAILSLOT_OPEN] = {false, "the mail slot is open", ILLEGAL(MEDIUM_MAGAZINE_NOT_ACCESSIBLE)},
    [REFUSED_MAGAZINE_OUT] = {true, "is in a magazine that is out", NOT_READY(MEDIUM_MAGAZINE_REMOVED)},
    [REFUSED_OFFLINE] = {true, "is offline", ILLEGAL(ELEMENT_DISABLED), NOT_READY(LOGICAL_UNIT_OFFLINE)},
    [REFUSED_CLEANING] = {true, "holds a cleaning cartridge", NOT_READY(CLEANING_CARTRIDGE_INSTALLED)},
    [REFUSED_LOADING] = {true, "is loading", NOT_READY(BECOMING_READY)},
    [REFUSED_NO_MEDIUM] = {true, "has no cartridge loaded", NOT_READY(MEDIUM_NOT_PRESENT)},
    [REFUSED_JAMMED] = {false, "the robot is jammed", MECHANICAL},
    [REFUSED_STUCK] = {true, "holds a stuck cartridge", MECHANICAL,
                       {KEY_MEDIUM_ERROR, ASC_MEDIA_LOAD_OR_EJECT_FAILED}},
    [REFUSED_OUT_OF_REACH] = {true, "is out of reach: open the door, or eject its magazine",
                      ILLEGAL(MEDIUM_MAGAZINE_NOT_ACCESSIBLE)},
    [REFUSED_FIELD] = {false, "that PREVENT value is not supported", ILLEGAL(INVALID_FIELD_IN_CDB)},
    [MUST_WAIT] = {true, "is being cleaned", NOT_READY(CLEANING_CARTRIDGE_INSTALLED)},
};
// clang-format on

static void describe(struct chassis *chassis, const struct verdict *verdict, char *out, size_t size)
{
    const struct meaning *meaning = &meanings[verdict->refusal];
    out[0] = '\0';
    if (meaning->names_place)
        place_describe(verdict->place, out, size);
    text_append(out, size, "%s%s", out[0] ? " " : "", meaning->words);
    if (hosts_any(&verdict->preventers)) {
        text_append(out, size, " ");
        target_name_hosts(chassis->target, &verdict->preventers, out + strlen(out),
                          size - strlen(out));
    }
}

bool chassis_explain(struct chassis *chassis, const struct verdict *verdict, struct error *error)
{
    char words[sizeof error->text - 100];
    if (!verdict->refusal)
        return true;
    describe(chassis, verdict, words, sizeof words);
    bool locked = hosts_any(&verdict->preventers) || verdict->refusal == REFUSED_NO_JUMPER;
    error_set(error, locked ? LOCKED : FAILED, "%s", words);
    return false;
}

static struct sense_code changer_sense(const struct profile *profile, enum refusal refusal)
{
    const struct sense_code own[MUST_WAIT + 1] = {
        [REFUSED_DOOR_OPEN] = profile->sense.door_open,
        [REFUSED_MAILSLOT_OPEN] = profile->sense.mailslot_open,
        [REFUSED_MAGAZINE_OUT] = profile->sense.magazine_out,
        [REFUSED_OFFLINE] = profile->sense.drive_offline,
        [REFUSED_EXCHANGE] = profile->sense.no_such_exchange,
        [REFUSED_NOT_EJECTED] = profile->sense.not_ejected,
        [REFUSED_GENERATION] = profile->sense.wrong_generation,
    };
    return own[refusal].key ? own[refusal] : meanings[refusal].changer;
}

bool chassis_answer(struct chassis *chassis, struct task *task, const struct verdict *verdict)
{
    if (!verdict->refusal)
        return true;
    struct sense_code answer = meanings[verdict->refusal].drive;
    if (task->unit->type == DEVICE_CHANGER || !answer.key)
        answer = changer_sense(chassis->library->settings.profile, verdict->refusal);
    if (task->traced)
        describe(chassis, verdict, task->reason, sizeof task->reason);
    bool blames_address =
        verdict->refusal == REFUSED_ADDRESS || verdict->refusal == REFUSED_EXCHANGE;
    /* A move's element addresses start at byte 4 of the CDB, and take two bytes each. */
    if (blames_address && answer.key == KEY_ILLEGAL_REQUEST)
        return task_bad_cdb_code(task, answer.code, 4 + 2 * verdict->operand, WHOLE_BYTE);
    if (verdict->refusal == REFUSED_FIELD)
        return task_bad_cdb(task, 4, 1);
    return task_fail(task, answer.key, answer.code);
}
