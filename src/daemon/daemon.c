/* Builds a library from its settings and its state directory, and takes it apart again. */
#include "internal.h"

#include "vsmc/tape.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

/* Reservations are stored as if the changer were LUN 0, so that they stay with their device if the
 * changer's LUN is changed. */
static unsigned stored_lun(const struct chassis *chassis, unsigned lun)
{
    unsigned changer = chassis->library->settings.changer_lun;
    return lun == changer ? 0 : drive_of_lun(changer, lun) + 1;
}

static bool save_reservations(void *context, unsigned lun, const struct registrations *state,
                              struct error *error)
{
    const struct chassis *chassis = context;
    return inventory_save_reservations(chassis->inventory, stored_lun(chassis, lun), state, error);
}

static bool load_library(struct daemon *daemon, struct error *error)
{
    const struct config *config = daemon->config;
    struct chassis *chassis = &daemon->chassis;
    chassis->sync = config->sync;
    chassis->frozen = daemon->use != DAEMON_START;
    chassis->cartridges_fd = daemon->dir->cartridges_fd;
    chassis->inventory = daemon->use == DAEMON_READ
                             ? inventory_inspect(daemon->dir, error)
                             : inventory_open(daemon->dir, chassis->sync, error);
    if (!chassis->inventory)
        return false;

    struct library_settings settings = config->library;
    if (daemon->use != DAEMON_START) {
        const struct drive_model *model =
            drive_model_named(inventory_shape(chassis->inventory, settings.count));
        settings.model = model ? model : settings.model;
    }
    if (!settings.overrides.serial[0])
        TEXT_COPY(settings.overrides.serial, inventory_serial(chassis->inventory));
    chassis->views = xcalloc(settings.count[ELEMENT_DRIVE], sizeof *chassis->views);
    struct library *library = chassis->library = library_create(&settings);
    library->now = clock_ms();
    if (!inventory_load(chassis->inventory, library, error))
        return false;

    bool adds_initial =
        daemon->use == DAEMON_START && inventory_awaits_initial_cartridges(chassis->inventory);
    if (adds_initial || daemon->use == DAEMON_EDIT) /* before any cartridge is created */
        tapes_reconcile(chassis->cartridges_fd, library);
    if (adds_initial) {
        config_add_initial_cartridges(config, library);
        inventory_set_initial_cartridges_added(chassis->inventory);
    }
    for (unsigned drive = 0; drive < settings.count[ELEMENT_DRIVE]; drive++)
        drive_element_power_on(library, drive);
    for (unsigned i = 0; i < library->physical_faults.count; i++)
        daemon->last_fault_id = MAX(daemon->last_fault_id, library->physical_faults.list[i].id);
    if (daemon->use != DAEMON_START)
        library_accept(library);
    return true;
}

static bool add_luns(struct daemon *daemon, struct error *error)
{
    struct chassis *chassis = &daemon->chassis;
    unsigned count = 1 + chassis->library->settings.count[ELEMENT_DRIVE];
    chassis->target = target_create(count);
    target_set_saver(chassis->target, save_reservations, chassis);
    daemon->changer = changer_create(chassis);
    for (unsigned drive = 0; drive < count - 1; drive++)
        daemon->drives[drive] =
            (drive_element_is_optical(chassis->library, drive) ? optical_create
                                                               : drive_create)(chassis, drive);

    for (unsigned lun = 0; lun < count; lun++) {
        struct registrations state;
        bool loaded = inventory_load_reservations(chassis->inventory, stored_lun(chassis, lun),
                                                  &state, error);
        if (loaded)
            target_restore(chassis->target, lun, &state);
        free(state.list);
        if (!loaded)
            return false;
    }
    return true;
}

static bool add_faults(struct daemon *daemon, struct error *error)
{
    for (unsigned i = 0; i < daemon->config->fault_count; i++) {
        const struct fault_spec *spec = &daemon->config->faults[i];
        unsigned id;
        if (!daemon_add_fault(daemon, spec, &id, error)) {
            error_prefix(error, "%s: faults.%u", spec->origin, i);
            error->outcome = BAD_USAGE;
            return false;
        }
    }
    return true;
}

bool daemon_rehearse(const struct config *config, struct error *error)
{
    struct daemon trial = {.config = config};
    struct chassis *chassis = &trial.chassis;
    chassis->library = library_create(&config->library);
    chassis->target = target_create(1 + config->library.count[ELEMENT_DRIVE]);
    config_add_initial_cartridges(config, chassis->library);
    bool good = state_dir_check_group(config->group, error) && add_faults(&trial, error) &&
                discs_check(config, error);
    if (good)
        warn_of_cut_serials(&config->library);
    target_destroy(chassis->target);
    library_destroy(chassis->library);
    return good;
}

/* The socket's permissions are set after bind(). That is safe, as nobody can connect before
 * listen(). */
static bool bind_socket(struct daemon *daemon, struct error *error)
{
    if (!state_dir_share(daemon->dir, error))
        return false;
    daemon->socket = link_bind(daemon->dir->path, daemon->dir->fd, error);
    daemon->has_socket_file = daemon->socket >= 0;
    return daemon->has_socket_file && state_dir_set_mode(daemon->dir, LINK_SOCKET, 0660, error);
}

/* Makes the only commit of a start. It comes after everything that bad settings could make fail, so
 * that a start which is refused stores nothing. */
static bool store_start(struct daemon *daemon, int client, struct error *error)
{
    struct chassis *chassis = &daemon->chassis;
    if (!discs_copy_initial(daemon, client, error) || !chassis_commit(chassis, error))
        return false;
    daemon->started = true;
    warn_of_forgotten_settings(daemon);
    warn_of_cut_serials(&daemon->config->library);
    tapes_reconcile(chassis->cartridges_fd, chassis_lock(chassis));
    chassis_finish(chassis, NULL);
    return true;
}

bool daemon_start(struct daemon *daemon, const struct daemon_owner *owner, struct error *error)
{
    struct target *target = daemon->chassis.target;
    if (!bind_socket(daemon, error) || !store_start(daemon, owner->starter, error))
        return false;
    /* A library that was killed leaves its stand-ins behind, and it may have had other drives. */
    devices_remove(daemon);
    daemon->services = (struct link_services){.clients = owner->clients,
                                              .target = target,
                                              .st = st_create(target),
                                              .sg_opens = sg_opens_create(),
                                              .control = owner->answer,
                                              .context = daemon,
                                              .backstores = backstores_create(target)};
    return true;
}

bool daemon_listen(struct daemon *daemon, struct error *error)
{
    struct listener_setup setup = {"local socket", LINK_CONNECTIONS_MAX, link_serve, link_refuse,
                                   &daemon->services};
    daemon->listener = listener_start(daemon->socket, setup, error);
    daemon->socket = -1;
    return daemon->listener && (!daemon->portal || portal_start(daemon->portal, error));
}

static struct daemon *unless_failed(struct daemon *daemon, bool good)
{
    if (good)
        return daemon;
    daemon_close(daemon);
    errno = 0;
    return NULL;
}

static struct daemon *assemble(const struct config *config, const char *dir, enum daemon_use use,
                               struct error *error)
{
    struct state_dir *state = use == DAEMON_READ ? state_dir_inspect(dir, error)
                                                 : state_dir_open(dir, config->group, error);
    if (!state)
        return NULL;
    struct daemon *daemon = xcalloc(1, sizeof *daemon);
    *daemon = (struct daemon){config, use, state, .socket = -1};
    pthread_mutex_init(&daemon->chassis.lock, NULL);
    pthread_mutex_init(&daemon->chassis.view_lock, NULL);
    pthread_cond_init(&daemon->aside_released, NULL);
    pthread_mutex_init(&daemon->devices_lock, NULL);
    pthread_mutex_init(&daemon->shelf_lock, NULL);
    return unless_failed(daemon, load_library(daemon, error) && add_luns(daemon, error) &&
                                     add_faults(daemon, error));
}

struct daemon *daemon_open(const struct config *config, const char *dir, enum daemon_use use,
                           struct error *error)
{
    struct daemon *daemon = assemble(config, dir, use, error);
    return daemon ? unless_failed(daemon, use != DAEMON_START || store_start(daemon, -1, error))
                  : NULL;
}

struct daemon *daemon_prepare(const struct config *config, const char *dir, struct error *error)
{
    struct daemon *daemon = assemble(config, dir, DAEMON_START, error);
    if (!daemon || !config->iscsi.listen[0])
        return daemon;
    daemon->portal = portal_open(daemon->chassis.target, &config->iscsi, error);
    return unless_failed(daemon, daemon->portal != NULL);
}

struct daemon *daemon_serve(const struct config *config, const char *dir,
                            const struct daemon_owner *owner, struct error *error)
{
    struct daemon *daemon = daemon_prepare(config, dir, error);
    if (!daemon)
        return NULL;
    return unless_failed(daemon,
                         daemon_start(daemon, owner, error) && daemon_listen(daemon, error));
}

struct target *daemon_target(const struct daemon *daemon)
{
    return daemon->chassis.target;
}

bool daemon_execute(struct daemon *daemon, const char *host, struct task *task, struct error *error)
{
    task->nexus = target_attach(daemon->chassis.target, TRANSPORT_RUN, host, true, error);
    if (!task->nexus)
        return false;
    task->socket_checked_at = clock_ms();
    st_settle(daemon->services.st);
    target_execute(task);
    nexus_detach(task->nexus);
    return true;
}
