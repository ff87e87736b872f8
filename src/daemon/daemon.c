/* Builds a library from its settings and its state directory, and takes it apart again. */
#include "internal.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

static bool save_reservations(void *inventory, unsigned lun, const struct registrations *state,
                              struct error *error)
{
    return inventory_save_reservations(inventory, lun, state, error);
}

static bool load_library(struct daemon *daemon, bool as_stored, struct error *error)
{
    const struct config *config = daemon->config;
    struct chassis *chassis = &daemon->chassis;
    chassis->sync = config->sync;
    chassis->cartridges_fd = daemon->dir->cartridges_fd;
    chassis->inventory = inventory_open(daemon->dir, chassis->sync, error);
    if (!chassis->inventory)
        return false;
    struct library_settings settings = config->library;
    if (as_stored)
        inventory_shape(chassis->inventory, &settings);
    if (!settings.serial[0])
        TEXT_COPY(settings.serial, inventory_serial(chassis->inventory));
    struct library *library = chassis->library = library_create(&settings);
    library->now = clock_ms();
    if (!inventory_load(chassis->inventory, library, error) ||
        (inventory_is_new(chassis->inventory) && !config_stock(config, library, error)))
        return false;
    for (unsigned drive = 0; drive < settings.count[ELEMENT_DRIVE]; drive++)
        bay_power_on(library, drive);
    for (unsigned i = 0; i < library->flaws.count; i++)
        daemon->last_fault_id = MAX(daemon->last_fault_id, library->flaws.list[i].id);
    return true;
}

static bool add_luns(struct daemon *daemon, struct error *error)
{
    struct chassis *chassis = &daemon->chassis;
    unsigned count = 1 + chassis->library->settings.count[ELEMENT_DRIVE];
    chassis->target = target_create(count);
    target_set_saver(chassis->target, save_reservations, chassis->inventory);
    for (unsigned lun = 0; lun < count; lun++)
        daemon->luns[lun] = lun == 0 ? changer_create(chassis) : drive_create(chassis, lun - 1);
    for (unsigned lun = 0; lun < count; lun++) {
        struct registrations state;
        bool loaded = inventory_load_reservations(chassis->inventory, lun, &state, error);
        if (loaded)
            target_restore(chassis->target, lun, &state);
        free(state.list);
        if (!loaded)
            return false;
    }
    return chassis_commit(chassis, error);
}

static bool add_faults(struct daemon *daemon, struct error *error)
{
    for (unsigned i = 0; i < daemon->config->fault_count; i++) {
        const struct fault_spec *spec = &daemon->config->faults[i];
        unsigned id;
        if (!add_fault(daemon, spec, &id, error)) {
            error_prefix(error, "%s: faults.%u", spec->origin, i);
            error->outcome = BAD_USAGE;
            return false;
        }
    }
    return true;
}

struct daemon *daemon_open(const struct config *config, const char *dir, bool as_stored,
                           struct error *error)
{
    struct state_dir *state = state_dir_open(dir, config->group, error);
    if (!state)
        return NULL;
    struct daemon *daemon = xcalloc(1, sizeof *daemon);
    daemon->config = config;
    daemon->dir = state;
    pthread_mutex_init(&daemon->chassis.lock, NULL);
    if (load_library(daemon, as_stored, error) && add_luns(daemon, error) &&
        add_faults(daemon, error))
        return daemon;
    daemon_close(daemon);
    errno = 0;
    return NULL;
}

bool daemon_listen(struct daemon *daemon, struct error *error)
{
    struct target *target = daemon->chassis.target;
    const struct portal_settings *iscsi = &daemon->config->iscsi;
    if (!state_dir_share(daemon->dir, error))
        return false;
    if (iscsi->listen[0] && !(daemon->portal = portal_start(target, iscsi, error)))
        return false;
    daemon->services = (struct link_services){target, st_create(target), daemon_request, daemon};
    int fd = link_bind(daemon->dir->path, daemon->dir->fd, error);
    /* Nobody can connect before listen(), so the socket is never open to more than this. */
    if (fd < 0 || !state_dir_guard(daemon->dir, LINK_SOCKET, 0660, error)) {
        close_fd(&fd);
        return false;
    }
    daemon->listener = listener_start(fd, "local socket", LINK_CONNECTIONS_MAX, link_serve,
                                      &daemon->services, error);
    return daemon->listener != NULL;
}

const char *daemon_dir(const struct daemon *daemon)
{
    return daemon->dir->path;
}

const char *daemon_portal_url(const struct daemon *daemon)
{
    return daemon->portal ? portal_url(daemon->portal) : NULL;
}

struct target *daemon_target(const struct daemon *daemon)
{
    return daemon->chassis.target;
}

void daemon_close(struct daemon *daemon)
{
    if (!daemon)
        return;
    struct chassis *chassis = &daemon->chassis;
    if (chassis->target)
        target_stop(chassis->target);
    if (daemon->services.st)
        unlinkat(daemon->dir->fd, LINK_SOCKET, 0);
    listener_stop(daemon->listener);
    portal_stop(daemon->portal);
    st_destroy(daemon->services.st);
    if (daemon->listener) { /* a cleaning that has ended since anyone looked is stored as done */
        chassis_lock(chassis);
        chassis_unlock(chassis);
    }
    changer_destroy(daemon->luns[0]);
    for (unsigned drive = 0; drive < DRIVES_MAX; drive++)
        drive_destroy(daemon->luns[drive + 1]);
    target_destroy(chassis->target);
    library_destroy(chassis->library);
    inventory_close(chassis->inventory);
    state_dir_close(daemon->dir);
    pthread_mutex_destroy(&chassis->lock);
    free(daemon);
}
