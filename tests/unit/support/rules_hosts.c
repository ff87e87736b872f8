/* The model's prevention and reservations. Host N's key is always N + 1, and its reservations are
 * Exclusive Access (3) or Exclusive Access, Registrants Only (6). */
#include "rules.h"

static void set_flag(unsigned *set, int host, bool on)
{
    *set = on ? *set | 1U << host : *set & ~(1U << host);
}

static void end_flags(struct rule_lun *lun, unsigned hosts)
{
    lun->prevent &= ~hosts;
    lun->robot &= ~hosts;
    lun->pdte &= ~hosts;
}

static bool shares(const struct rule_lun *lun, int host)
{
    return lun->type && (lun->type == 6 ? lun->registered : lun->holder) >> host & 1;
}

bool rules_conflict(const struct rules *rules, int host, int number)
{
    const struct rule_lun *lun = &rules->luns[number];
    return (lun->reserved & ~(1U << host)) || (lun->type && !shares(lun, host));
}

static const char *prevent_changer(struct rules *rules, int host, unsigned field)
{
    struct rule_lun *lun = &rules->luns[0];
    if (field > 1 && field != 0x80)
        return "5/24/00";
    if (field == 0x80)
        lun->preempted = lun->prevent & ~(1U << host);
    if (field == 0x80 || (field == 0 && rules->any_allow_clears))
        lun->prevent = 0;
    set_flag(&lun->prevent, host, field == 1);
    return "GOOD";
}

const char *rules_prevent(struct rules *rules, int host, int number, unsigned field)
{
    struct rule_lun *lun = &rules->luns[number];
    bool optical = number > 0 && rules->drives[number - 1].optical;
    if ((optical ? field & 1 : field) && rules_conflict(rules, host, number))
        return "CONFLICT";
    if (number == 0)
        return prevent_changer(rules, host, field);
    if (rules->model == RULE_ATTACHED && !optical) {
        set_flag(&lun->prevent, host, field & 1);
        set_flag(&lun->robot, host, field & 2);
    } else if (field < 2) {
        set_flag(&lun->prevent, host, field == 1);
    } else if (rules->model == RULE_PERSISTENT || optical) {
        set_flag(&lun->pdte, host, field == 3);
    } else {
        return "5/24/00";
    }
    return "GOOD";
}

unsigned rules_keep_from_robot(const struct rules *rules, int drive)
{
    const struct rule_lun *lun = &rules->luns[drive + 1];
    return rules->model == RULE_ATTACHED || rules->drives[drive].optical ? lun->robot
                                                                         : lun->prevent;
}

unsigned rules_keep_from_button(const struct rules *rules, int drive)
{
    const struct rule_lun *lun = &rules->luns[drive + 1];
    return lun->prevent |
           (rules->drives[drive].optical && !rules->drives[drive].reported ? 0 : lun->pdte);
}

unsigned rules_event(struct rules *rules, int host, int number)
{
    struct rule_drive *drive = &rules->drives[number];
    if (drive->removed >> host & 1) {
        set_flag(&drive->removed, host, false);
        return 3;
    }
    if (rules->at[RULE_DRIVE + number] != RULE_NONE && !drive->ejected &&
        !(drive->had_new_media >> host & 1)) {
        set_flag(&drive->had_new_media, host, true);
        drive->reported = true;
        return 2;
    }
    unsigned requested = drive->requested >> host & 1;
    set_flag(&drive->requested, host, false);
    return requested;
}

const char *rules_select(struct rules *rules, int host, struct rule_modes modes, bool save)
{
    if (rules_conflict(rules, host, 0))
        return "CONFLICT";
    rules->modes = modes;
    if (save)
        rules->saved = modes;
    return "GOOD";
}

const char *rules_reserve(struct rules *rules, int host, int number, bool reserve)
{
    struct rule_lun *lun = &rules->luns[number];
    if (lun->registered)
        return shares(lun, host) ? "GOOD" : "CONFLICT";
    if (reserve && rules_conflict(rules, host, number))
        return "CONFLICT";
    set_flag(&lun->reserved, host, reserve);
    return "GOOD";
}

const char *rules_register(struct rules *rules, int host, int number, bool on)
{
    struct rule_lun *lun = &rules->luns[number];
    if (lun->reserved)
        return "CONFLICT";
    set_flag(&lun->registered, host, on);
    if (!(lun->holder &= lun->registered))
        lun->type = 0;
    return "GOOD";
}

const char *rules_hold(struct rules *rules, int host, int number, unsigned type)
{
    struct rule_lun *lun = &rules->luns[number];
    if (!(lun->registered >> host & 1) ||
        (lun->type && (lun->holder != 1U << host || lun->type != type)))
        return "CONFLICT";
    lun->holder = 1U << host;
    lun->type = type;
    return "GOOD";
}

/* The victim is another host, and the new type is 3. */
const char *rules_preempt(struct rules *rules, int host, int number, int victim, bool abort)
{
    struct rule_lun *lun = &rules->luns[number];
    if (!(lun->registered >> host & 1) || !(lun->registered >> victim & 1))
        return "CONFLICT";
    set_flag(&lun->registered, victim, false);
    if (lun->holder == 1U << victim) {
        lun->holder = 1U << host;
        lun->type = 3;
    }
    if (abort)
        end_flags(lun, 1U << victim);
    return "GOOD";
}

void rules_lose(struct rules *rules, int host)
{
    for (int number = 0; number < RULE_LUNS; number++) {
        end_flags(&rules->luns[number], 1U << host);
        set_flag(&rules->luns[number].reserved, host, false);
    }
}

void rules_reset(struct rules *rules, int number, bool power)
{
    struct rule_lun *lun = &rules->luns[number];
    end_flags(lun, ~0U);
    lun->reserved = 0;
    if (power)
        *lun = (struct rule_lun){0};
    if (number == 0) {
        rules->modes = rules->saved;
        return;
    }
    struct rule_drive *drive = &rules->drives[number - 1];
    if (power && drive->cleaning_ms)
        drive->cleaning_ms = RULE_CLEAN_MS;
    drive->ejected &= !power;
    drive->reported = false;
    drive->had_new_media = drive->requested = drive->removed = 0;
}
