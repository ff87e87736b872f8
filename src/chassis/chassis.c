/* Locks the library, stores its changes, and publishes them to the drives and the hosts. */
#include "vsmc/chassis.h"

static void update_view(const struct library *library, unsigned drive, struct drive_view *view)
{
    const struct drive_element *element = &library->drive_elements[drive];
    const struct cartridge *cartridge = library->elements[ELEMENT_DRIVE][drive].cartridge;
    view->mount = element->mount;
    view->alerts = drive_element_alerts(library, drive);
    view->available = drive_element_available(library, drive);
    view->ready = drive_element_ready(library, drive);
    view->state = element->state;
    view->needs_cleaning = element->needs_cleaning;
    view->timed = element->state == DRIVE_LOADING || element->state == DRIVE_CLEANING ||
                  (element->state == DRIVE_EMPTY && element->needs_cleaning);
    view->unload_preventers = drive_element_preventers(library, drive, GUARD_UNLOAD);
    view->tray = element->tray;
    view->preventers = element->dte;
    hosts_join(&view->preventers, &element->pdte);
    hosts_join(&view->preventers, &element->changer);
    view->loads = element->loads;
    view->loads_since_cleaning = element->loads_since_cleaning;
    view->cleanings = element->cleanings;
    view->has_cartridge = cartridge != NULL;
    if (cartridge)
        view->cartridge = *cartridge;
    view->bad_blocks.count = 0;
    for (unsigned i = 0; i < library->physical_faults.count; i++)
        if (library->physical_faults.list[i].kind == PHYSICAL_BAD_BLOCK &&
            library->physical_faults.list[i].cartridge == cartridge)
            view->bad_blocks.list[view->bad_blocks.count++] = library->physical_faults.list[i];
}

/* The views and the unit attentions change under one lock, so that no host can use a newly loaded
 * tape before its unit attention is pending. */
static void tell_hosts(struct chassis *chassis)
{
    static const uint16_t codes[] = {
        [EVENT_DOOR_CLOSED] = ASC_NOT_READY_TO_READY_CHANGE,
        [EVENT_MAILSLOT_CLOSED] = ASC_IMPORT_OR_EXPORT_ELEMENT_ACCESSED,
        [EVENT_MAGAZINE_REMOVED] = ASC_MEDIUM_MAGAZINE_REMOVED,
        [EVENT_MAGAZINE_INSERTED] = ASC_MEDIUM_MAGAZINE_INSERTED,
        [EVENT_DRIVE_OFFLINE] = ASC_ELEMENT_DISABLED,
        [EVENT_DRIVE_ONLINE] = ASC_ELEMENT_ENABLED,
        [EVENT_INVENTORY_CHANGED] = ASC_NOT_READY_TO_READY_CHANGE,
        [EVENT_PREVENTION_PREEMPTED] = ASC_MEDIUM_REMOVAL_PREVENTION_PREEMPTED,
        [EVENT_DRIVE_READY] = ASC_NOT_READY_TO_READY_CHANGE,
    };
    const struct journal *journal = &chassis->library->journal;
    unsigned drives = chassis->library->settings.count[ELEMENT_DRIVE];
    pthread_mutex_lock(&chassis->view_lock);
    for (unsigned drive = 0; journal->count > 0 && drive < drives; drive++)
        update_view(chassis->library, drive, &chassis->views[drive]);
    for (size_t i = 0; i < journal->event_count; i++) {
        const struct event *event = &journal->events[i];
        unsigned lun = chassis->library->settings.changer_lun;
        if (event->kind == EVENT_DRIVE_READY)
            lun = lun_of_drive(lun, event->drive);
        target_attention(chassis->target, lun, &event->hosts, codes[event->kind]);
    }
    pthread_mutex_unlock(&chassis->view_lock);
    library_accept(chassis->library);
}

/* Finishes the loads and cleanings that are due. Time can't be undone, so these changes are kept
 * even if the commit fails, and a later commit stores them. */
static void advance(struct chassis *chassis)
{
    struct error error;
    if (chassis->frozen)
        return;
    library_advance(chassis->library, clock_ms());
    if (chassis->library->journal.count == 0)
        return;
    if (!inventory_commit(chassis->inventory, chassis->library, &error)) {
        log_line("can't store a cleaning's progress: %s", error.text);
        inventory_fell_behind(chassis->inventory);
    }
    tell_hosts(chassis);
}

struct library *chassis_lock(struct chassis *chassis)
{
    pthread_mutex_lock(&chassis->lock);
    advance(chassis);
    return chassis->library;
}

bool chassis_commit(struct chassis *chassis, struct error *error)
{
    bool changed = chassis->library->journal.count > 0;
    if (!inventory_commit(chassis->inventory, chassis->library, error)) {
        library_undo(chassis->library);
        error_prefix(error, "nothing was changed, as the inventory can't be written");
        return false;
    }
    tell_hosts(chassis);
    if (changed)
        advance(chassis);
    return true;
}

void chassis_unlock(struct chassis *chassis)
{
    pthread_mutex_unlock(&chassis->lock);
}

bool chassis_finish(struct chassis *chassis, struct task *task)
{
    struct error error;
    bool stored = chassis_commit(chassis, &error);
    chassis_unlock(chassis);
    if (!stored)
        log_line("%s", error.text);
    if (!stored && task) {
        task_explain(task, "%s", error.text);
        task_fail(task, KEY_HARDWARE_ERROR, ASC_INTERNAL_TARGET_FAILURE);
    }
    return stored;
}

void chassis_view(struct chassis *chassis, unsigned drive, struct drive_view *view)
{
    pthread_mutex_lock(&chassis->view_lock);
    if (chassis->views[drive].timed) {
        pthread_mutex_unlock(&chassis->view_lock);
        chassis_lock(chassis);
        chassis_unlock(chassis);
        pthread_mutex_lock(&chassis->view_lock);
    }
    *view = chassis->views[drive];
    pthread_mutex_unlock(&chassis->view_lock);
}

/* Lists the locks of the drives that a route takes cartridges from, in locking order and without
 * duplicates. Returns how many there are. */
static unsigned source_locks(const struct chassis *chassis, const struct route *route,
                             struct drive_lock *drive_locks[2])
{
    struct place first = route->stops[0];
    struct place second = route->count == 3 ? route->stops[1] : first;
    if (second.index < first.index) {
        second = first;
        first = route->stops[1];
    }
    unsigned count = 0;
    if (first.type == ELEMENT_DRIVE)
        drive_locks[count++] = chassis->drive_locks[first.index];
    if (second.type == ELEMENT_DRIVE && !place_equal(first, second))
        drive_locks[count++] = chassis->drive_locks[second.index];
    return count;
}

bool chassis_lock_sources(struct chassis *chassis, const struct route *route, struct error *error)
{
    struct drive_lock *drive_locks[2];
    bool flushed = true;
    unsigned count = source_locks(chassis, route, drive_locks);
    for (unsigned i = 0; i < count; i++) {
        pthread_mutex_lock(&drive_locks[i]->mutex);
        flushed &= drive_locks[i]->park(drive_locks[i], error);
    }
    return flushed;
}

void chassis_unlock_sources(struct chassis *chassis, const struct route *route,
                            const struct nexus *mover)
{
    struct drive_lock *drive_locks[2];
    for (unsigned i = source_locks(chassis, route, drive_locks); i-- > 0;) {
        if (mover && drive_locks[i]->taken_by)
            drive_locks[i]->taken_by(drive_locks[i], mover);
        pthread_mutex_unlock(&drive_locks[i]->mutex);
    }
}
