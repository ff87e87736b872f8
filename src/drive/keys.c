/* Whose encryption parameters apply, and when they end (SSC-4 4.2.22). Keys are in memory only. */
#include "internal.h"

#include <stdlib.h>

struct key_set *keys_in_force(struct drive *drive)
{
    return drive->host->own_keys ? drive->host->own_keys : &drive->shared_keys;
}

static unsigned published_bits(const struct key_set *keys)
{
    unsigned bits = (keys->encryption == ENCRYPTION_ON ? PUBLISHED_ENCRYPTS : 0U) |
                    (keys->decryption >= DECRYPTION_ON ? PUBLISHED_DECRYPTS : 0U);
    return keys->ends_at_unload ? bits << PUBLISHED_UNTIL_UNLOAD_SHIFT : bits;
}

static void publish_keys(struct drive *drive)
{
    unsigned bits = published_bits(&drive->shared_keys);
    FOR_EACH (host, drive->hosts)
        bits |= host->own_keys ? published_bits(host->own_keys) : 0;
    drive->published_keys = bits;
    drive_pin_hosts(drive);
}

static void clear_shared(struct drive *drive)
{
    cipher_destroy(drive->shared_keys.cipher);
    drive->shared_keys = (struct key_set){.instance = ++drive->key_instances};
}

static void clear_own(struct drive *drive, struct drive_host *host)
{
    if (!host->own_keys)
        return;
    cipher_destroy(host->own_keys->cipher);
    free(host->own_keys);
    host->own_keys = NULL;
    drive->own_key_count--;
}

void keys_forget_host(struct drive *drive, struct drive_host *host)
{
    if (!host->own_keys)
        return;
    clear_own(drive, host);
    publish_keys(drive);
}

/* The hosts that use the shared parameters, and want to hear of a change. */
static struct hosts followers(const struct drive *drive)
{
    struct hosts hosts = {{0}};
    for (unsigned i = 0; i < HOSTS_MAX; i++)
        hosts_set(&hosts, i, drive->hosts[i].follows_keys && !drive->hosts[i].own_keys);
    return hosts;
}

void keys_install(struct task *task, struct key_set keys)
{
    struct drive *drive = drive_of(task);
    struct drive_host *host = drive->host;
    bool changes_shared = keys.scope == SCOPE_ALL || drive->shared_keys.owner == host->generation;
    clear_own(drive, host);
    if (changes_shared) {
        clear_shared(drive);
        struct hosts others = followers(drive);
        hosts_set(&others, task_host(task), false);
        target_attention(drive->lun.target, task->lun, &others,
                         ASC_DATA_ENCRYPTION_PARAMETERS_CHANGED_BY_ANOTHER_I_T_NEXUS);
    }

    keys.owner = host->generation;
    if (keys.scope == SCOPE_ALL) {
        keys.instance = drive->shared_keys.instance;
        drive->shared_keys = keys;
    } else if (keys.scope == SCOPE_LOCAL) {
        keys.instance = ++drive->key_instances;
        host->own_keys = xcalloc(1, sizeof keys);
        *host->own_keys = keys;
        drive->own_key_count++;
    }
    publish_keys(drive);
}

/* Clears each set of parameters for which `ends` returns true. Returns the hosts to notify: those
 * whose own parameters were cleared and, if the shared ones were, their followers. */
static struct hosts clear_where(struct drive *drive,
                                bool (*ends)(const struct key_set *, const void *),
                                const void *context)
{
    struct hosts affected = {{0}};
    bool any = drive->shared_keys.scope != SCOPE_PUBLIC && ends(&drive->shared_keys, context);
    if (any) {
        affected = followers(drive);
        clear_shared(drive);
    }
    for (unsigned i = 0; drive->own_key_count > 0 && i < HOSTS_MAX; i++) {
        if (drive->hosts[i].own_keys && ends(drive->hosts[i].own_keys, context)) {
            clear_own(drive, &drive->hosts[i]);
            hosts_set(&affected, i, true);
            any = true;
        }
    }
    if (any)
        publish_keys(drive);
    return affected;
}

static bool ends_at_unload(const struct key_set *keys, const void *unused)
{
    (void)unused;
    return keys->ends_at_unload;
}

/* This raises no unit attention, because the hosts get one at the next load. */
void keys_follow_unload(struct drive *drive)
{
    clear_where(drive, ends_at_unload, NULL);
}

static bool outlived_its_reservation(const struct key_set *keys, const void *context)
{
    const struct reservation_history *now = context;
    return (keys->ends_at_release && keys->reservation.losses != now->losses) ||
           (keys->ends_at_preemption && keys->reservation.preemptions != now->preemptions);
}

void keys_follow_reservation(struct task *task)
{
    struct drive *drive = drive_of(task);
    const struct key_set *shared = &drive->shared_keys;
    if (drive->own_key_count == 0 && !shared->ends_at_release && !shared->ends_at_preemption)
        return;
    struct reservation_history now = task_reservation_history(task);
    struct hosts affected = clear_where(drive, outlived_its_reservation, &now);
    if (hosts_any(&affected))
        target_attention(drive->lun.target, task->lun, &affected,
                         ASC_DATA_ENCRYPTION_PARAMETERS_CHANGED_BY_VENDOR_SPECIFIC_EVENT);
}

static bool always(const struct key_set *keys, const void *unused)
{
    (void)keys;
    (void)unused;
    return true;
}

/* Only a power cycle clears the keys. A host's error recovery sends LUN resets and hard resets, and
 * those must not leave it writing unencrypted data. */
void keys_follow_reset(struct drive *drive, enum reset reset)
{
    FOR_EACH (host, drive->hosts) {
        host->follows_keys = false;
        host->locked &= reset == RESET_LUN;
    }
    if (reset != RESET_LUN)
        drive->wrong_keys = 0;
    if (reset == RESET_POWER) {
        clear_where(drive, always, NULL);
        drive->shared_keys.instance = drive->key_instances = 0;
    }
}

bool keys_check_lock(struct task *task)
{
    struct drive *drive = drive_of(task);
    return !drive->host->locked || drive->host->locked_instance == keys_in_force(drive)->instance ||
           task_fail(task, KEY_DATA_PROTECT, ASC_DATA_ENCRYPTION_KEY_INSTANCE_COUNTER_HAS_CHANGED);
}
