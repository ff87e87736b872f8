/* A small model of docs/prevention.md, docs/reservations.md, docs/cleaning.md and
 * docs/unit-attentions.md for the generic profile. It shares no code with the product.
 * Each function changes the model as the rules say, and returns how the real thing must answer. */
#ifndef VSMC_TESTS_RULES_H
#define VSMC_TESTS_RULES_H

#include <stdbool.h>
#include <stdint.h>

enum { RULE_HOSTS = 3, RULE_DRIVES = 2, RULE_LUNS = 3, RULE_TAPES = 6, RULE_CLEAN_MS = 1000 };
/* Places: two magazines of four slots, then two mail slots, then the drives. */
enum { RULE_MAGAZINE = 4, RULE_MAIL = 8, RULE_DRIVE = 10, RULE_PLACES = 12 };
enum { RULE_NONE = -1, RULE_CLEANER = 4 }; /* tapes from this number on are cleaners */
enum rule_model { RULE_SSC, RULE_ATTACHED, RULE_PERSISTENT };

struct rule_modes {
    bool mvprv, lckd, lckie, ace;
};

/* Sets of hosts have a bit for each. */
struct rule_lun {
    unsigned prevent, robot, pdte;
    unsigned reserved, registered, holder, type; /* of RESERVE; of persistent reservations */
    unsigned preempted;                          /* who is owed 2A/15 */
};

struct rule_drive {
    bool dirty, will_fail, failed, expired, offline, automatic;
    unsigned loads, cleaning_ms;
    bool optical, ejected, reported;
    unsigned had_new_media, requested,
        removed; /* who has had NewMedia, and who is owed the others */
    int home;    /* the slot of an auto-clean's cleaner */
};

struct rules {
    enum rule_model model;
    bool any_allow_clears;
    unsigned after_loads;
    int at[RULE_PLACES]; /* the tape in each place */
    unsigned uses[RULE_TAPES];
    bool door, mailslot, magazine_out[2];
    struct rule_modes modes, saved;
    struct rule_lun luns[RULE_LUNS];
    struct rule_drive drives[RULE_DRIVES];
};

/* Commands. Each returns the outcomes that the rules allow, separated by spaces: where several
 * reasons forbid a command, the rules don't say which is reported. */
const char *rules_prevent(struct rules *rules, int host, int lun, unsigned field);
const char *rules_move(struct rules *rules, int host, const int *stops, int count);
const char *rules_unload(struct rules *rules, int host, int drive);
const char *rules_select(struct rules *rules, int host, struct rule_modes modes, bool save);
const char *rules_open(struct rules *rules, int host, bool open);
const char *rules_reserve(struct rules *rules, int host, int lun, bool reserve);
const char *rules_register(struct rules *rules, int host, int lun, bool on);
const char *rules_hold(struct rules *rules, int host, int lun, unsigned type);
const char *rules_preempt(struct rules *rules, int host, int lun, int victim, bool abort);

/* The next media event of an optical drive. */
unsigned rules_event(struct rules *rules, int host, int drive);

/* The operator. Each returns whether it is done. */
bool rules_door(struct rules *rules, bool open);
bool rules_mailslot(struct rules *rules, bool open);
bool rules_magazine(struct rules *rules, int magazine, bool eject);
bool rules_import(struct rules *rules, int tape);
bool rules_export(struct rules *rules, int tape);
bool rules_eject(struct rules *rules, int drive);
bool rules_offline(struct rules *rules, int drive, bool offline);
void rules_lose(struct rules *rules, int host);
void rules_reset(struct rules *rules, int lun, bool power);

/* Lets the library clean. Follows every step, if only with 0; `ms` must divide RULE_CLEAN_MS. */
void rules_settle(struct rules *rules, unsigned ms);
int rules_find(const struct rules *rules, int tape);
bool rules_conflict(const struct rules *rules, int host, int lun);
unsigned rules_keep_from_button(const struct rules *rules, int drive);
/* The hosts that keep the robot from taking a drive's cartridge. */
unsigned rules_keep_from_robot(const struct rules *rules, int drive);

#endif
