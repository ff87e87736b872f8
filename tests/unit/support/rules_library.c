/* The model's robot, doors and cleaning. */
#include "rules.h"

#include <stdio.h>
#include <string.h>

static char reasons[128];

static void forbid(bool condition, const char *sense)
{
    size_t length = strlen(reasons);
    if (condition && !strstr(reasons, sense))
        snprintf(reasons + length, sizeof reasons - length, "%s ", sense);
}

int rules_find(const struct rules *rules, int tape)
{
    for (int place = 0; place < RULE_PLACES; place++)
        if (rules->at[place] == tape)
            return place;
    return RULE_NONE;
}

/* Whether an auto-clean's cleaner must come back to a slot in this range. */
static bool awaited(const struct rules *rules, int first, int count)
{
    for (const struct rule_drive *drive = rules->drives; drive < rules->drives + RULE_DRIVES;
         drive++)
        if (drive->automatic && drive->home >= first && drive->home < first + count)
            return true;
    return false;
}

static void check_stop(const struct rules *rules, int place, bool gives, bool takes)
{
    if (place < RULE_MAIL) {
        forbid(rules->magazine_out[place / RULE_MAGAZINE], "2/3B/12");
    } else if (place < RULE_DRIVE) {
        forbid(rules->mailslot, "5/3B/11");
        forbid(takes && rules->modes.mvprv && rules->luns[0].prevent, "5/53/02");
    } else {
        int drive = place - RULE_DRIVE;
        forbid(rules->drives[drive].offline, "5/3B/18");
        forbid(rules->drives[drive].cleaning_ms, "2/30/03");
        forbid(gives && rules_keep_from_robot(rules, drive), "5/53/03");
        forbid(takes && rules->luns[drive + 1].robot, "5/53/03");
    }
    forbid(gives && rules->at[place] == RULE_NONE, "5/3B/0E");
}

static void let_go(struct rule_drive *drive)
{
    drive->removed |= drive->had_new_media;
    drive->had_new_media = drive->requested = 0;
    drive->reported = false;
    drive->ejected = true;
}

/* Returns whether the drive asks for cleaning. */
static bool put(struct rules *rules, int place, int tape)
{
    rules->at[place] = tape;
    if (place < RULE_DRIVE)
        return false;
    struct rule_drive *drive = &rules->drives[place - RULE_DRIVE];
    drive->ejected = false;
    if (drive->optical)
        return false;
    if (tape < RULE_CLEANER) {
        bool asks = drive->dirty && !rules->modes.ace;
        drive->dirty |= ++drive->loads >= rules->after_loads;
        return asks;
    }
    drive->expired = rules->uses[tape] == 0;
    drive->failed = drive->will_fail;
    drive->will_fail = false;
    if (!drive->expired) {
        rules->uses[tape]--;
        drive->cleaning_ms = RULE_CLEAN_MS;
    }
    return false;
}

const char *rules_move(struct rules *rules, int host, const int *stops, int count)
{
    if (rules_conflict(rules, host, 0))
        return "CONFLICT";
    int last = stops[count - 1];
    reasons[0] = '\0';
    forbid(rules->door, "2/04/18");
    for (int i = 0; i < count; i++)
        check_stop(rules, stops[i], i<count - 1, i> 0);
    forbid((rules->at[last] != RULE_NONE && last != stops[0]) || awaited(rules, last, 1),
           "5/3B/0D");
    if (reasons[0])
        return reasons;

    int tapes[2];
    bool failed = false;
    bool expired = false;
    bool asks = false;
    for (int i = 0; i < count - 1; i++) {
        tapes[i] = rules->at[stops[i]];
        rules->at[stops[i]] = RULE_NONE;
        if (stops[i] >= RULE_DRIVE)
            let_go(&rules->drives[stops[i] - RULE_DRIVE]);
        if (stops[i] >= RULE_DRIVE && tapes[i] >= RULE_CLEANER) {
            failed |= rules->drives[stops[i] - RULE_DRIVE].failed;
            expired |= rules->drives[stops[i] - RULE_DRIVE].expired;
        }
    }
    for (int i = 0; i < count - 1; i++)
        asks |= put(rules, stops[i + 1], tapes[i]);
    if (failed || expired)
        return failed ? "1/30/07" : "1/30/13";
    return asks ? "1/00/17" : "GOOD";
}

static void check_unload(const struct rules *rules, int drive)
{
    reasons[0] = '\0';
    forbid(rules->drives[drive].offline, "2/04/12");
    forbid(rules->drives[drive].cleaning_ms, "2/30/03");
    forbid(rules->luns[drive + 1].prevent, "5/53/02");
    forbid(rules->at[RULE_DRIVE + drive] == RULE_NONE && !rules->drives[drive].optical, "2/3A/00");
}

const char *rules_unload(struct rules *rules, int host, int drive)
{
    if (rules_conflict(rules, host, drive + 1))
        return "CONFLICT";
    check_unload(rules, drive);
    if (reasons[0])
        return reasons;
    let_go(&rules->drives[drive]);
    return "GOOD";
}

bool rules_eject(struct rules *rules, int drive)
{
    check_unload(rules, drive);
    struct rule_drive *own = &rules->drives[drive];
    if (rules->luns[drive + 1].pdte && own->reported && !own->offline)
        own->requested = own->had_new_media;
    if (reasons[0] || rules_keep_from_button(rules, drive))
        return false;
    let_go(own);
    return true;
}

bool rules_offline(struct rules *rules, int drive, bool offline)
{
    if (offline && rules->drives[drive].cleaning_ms)
        return false;
    rules->drives[drive].offline = offline;
    return true;
}

static bool set_opening(bool *opening, bool open, bool locked)
{
    if (open && !*opening && locked)
        return false;
    *opening = open;
    return true;
}

bool rules_door(struct rules *rules, bool open)
{
    bool locked = rules->modes.lckd && rules->luns[0].prevent;
    return set_opening(&rules->door, open, locked || awaited(rules, 0, RULE_MAIL));
}

bool rules_magazine(struct rules *rules, int magazine, bool eject)
{
    bool locked = rules->modes.lckd && rules->luns[0].prevent;
    return set_opening(&rules->magazine_out[magazine], eject,
                       locked || awaited(rules, magazine * RULE_MAGAZINE, RULE_MAGAZINE));
}

bool rules_mailslot(struct rules *rules, bool open)
{
    return set_opening(&rules->mailslot, open, rules->modes.lckie && rules->luns[0].prevent);
}

const char *rules_open(struct rules *rules, int host, bool open)
{
    if (rules_conflict(rules, host, 0))
        return "CONFLICT";
    if (rules->door)
        return "2/04/18";
    return rules_mailslot(rules, open) ? "GOOD" : "5/53/02";
}

static bool through_mailslot(struct rules *rules, int place, int tape)
{
    if (!rules_mailslot(rules, true))
        return false;
    rules->at[place] = tape;
    return rules_mailslot(rules, false);
}

bool rules_import(struct rules *rules, int tape)
{
    for (int place = RULE_MAIL; place < RULE_DRIVE; place++)
        if (rules->at[place] == RULE_NONE)
            return rules_find(rules, tape) == RULE_NONE && through_mailslot(rules, place, tape);
    return false;
}

bool rules_export(struct rules *rules, int tape)
{
    int place = rules_find(rules, tape);
    return place >= RULE_MAIL && place < RULE_DRIVE && through_mailslot(rules, place, RULE_NONE);
}

static bool robot_may_enter(const struct rules *rules, int drive)
{
    return !rules->door && !rules->drives[drive].offline && !rules->luns[drive + 1].robot;
}

static void fetch_cleaner(struct rules *rules, int number)
{
    struct rule_drive *drive = &rules->drives[number];
    for (int slot = 0; slot < RULE_MAIL && rules->at[RULE_DRIVE + number] == RULE_NONE; slot++) {
        int tape = rules->at[slot];
        if (tape < RULE_CLEANER || !rules->uses[tape] || rules->magazine_out[slot / RULE_MAGAZINE])
            continue;
        rules->at[slot] = RULE_NONE;
        put(rules, RULE_DRIVE + number, tape);
        drive->automatic = true;
        drive->home = slot;
    }
}

void rules_settle(struct rules *rules, unsigned ms)
{
    for (int number = 0; number < RULE_DRIVES; number++) {
        struct rule_drive *drive = &rules->drives[number];
        if (drive->cleaning_ms && (drive->cleaning_ms -= ms) == 0 && !drive->failed) {
            drive->dirty = drive->will_fail;
            drive->loads = 0;
        }
        if (drive->automatic && !drive->cleaning_ms && robot_may_enter(rules, number)) {
            rules->at[drive->home] = rules->at[RULE_DRIVE + number];
            rules->at[RULE_DRIVE + number] = RULE_NONE;
            drive->automatic = false;
        }
    }
    for (int number = 0; number < RULE_DRIVES; number++)
        if (rules->modes.ace && rules->drives[number].dirty && robot_may_enter(rules, number))
            fetch_cleaner(rules, number);
}
