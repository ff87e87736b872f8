/* Making discs from images: by the settings at a first start, and on request. */
#include "internal.h"

#include "vsmc/disc.h"

#include <fcntl.h>
#include <unistd.h>

struct copy_job {
    const struct chassis *chassis; /* NULL if the images are only checked */
    int client;
    struct error *error;
};

/* Gives a new disc the files that are there already, as after the loss of an inventory, when its
 * image may be gone too. Returns false if there is no complete copy, or the image has another
 * size. `wanted` is the image's size, or 0 if it can't be used. */
static bool adopt(const struct chassis *chassis, struct cartridge *disc, uint64_t wanted)
{
    struct error unused;
    struct tape *tape = tape_inspect(chassis->cartridges_fd, disc->barcode, true, &unused);
    if (!tape)
        return false;
    uint64_t stored = disc_stored_size(tape);
    tape_close(tape, &unused);
    if (!stored || (wanted && wanted != stored))
        return false;
    disc->capacity = stored;
    log_line("disc %s has the files that were in " CARTRIDGES_FOLDER "/%s already, and not a new "
             "copy of its image; `vsmc cartridge verify` checks them",
             disc->barcode, disc->barcode);
    return true;
}

/* Checks and copies the image of one disc in the settings. A disc that the library had before keeps
 * its contents. */
static bool add_one(const char *barcode, const char *path, void *context)
{
    const struct copy_job *copy_job = context;
    const struct chassis *chassis = copy_job->chassis;
    struct cartridge *disc = chassis ? library_find(chassis->library, barcode) : NULL;
    if (chassis && (!disc || disc->media != DVD_ROM || disc->capacity))
        return true;
    struct error cause;
    AUTO_CLOSE int fd = image_open(path, &cause);
    struct image image = {fd, path, copy_job->client};
    bool usable = fd >= 0 && image_check(&image, &cause);
    if (disc && adopt(chassis, disc, usable ? image.size : 0))
        return true;
    if (!usable) {
        *copy_job->error = cause;
        error_prefix(copy_job->error, "cartridge %s", barcode);
        copy_job->error->outcome = BAD_USAGE;
        return false;
    }
    if (disc)
        disc->capacity = image.size;
    return !disc ||
           disc_copy_aside(chassis->cartridges_fd, barcode, &image, chassis->sync, copy_job->error);
}

bool discs_check(const struct config *config, struct error *error)
{
    return config_each_disc(config, add_one, &(struct copy_job){NULL, -1, error});
}

static void purge_new_discs(const struct chassis *chassis)
{
    const struct cartridge_list *created = &chassis->library->journal.created;
    struct error left_for_the_next_start;
    for (size_t i = 0; i < created->count; i++)
        if (created->list[i]->media == DVD_ROM)
            tape_purge(chassis->cartridges_fd, created->list[i]->barcode, &left_for_the_next_start);
}

bool discs_copy_initial(struct daemon *daemon, int client, struct error *error)
{
    struct copy_job copy_job = {&daemon->chassis, client, error};
    if (config_each_disc(daemon->config, add_one, &copy_job))
        return true;
    purge_new_discs(&daemon->chassis);
    return false;
}

static bool check_new(struct request *request, const char *barcode)
{
    if (!barcode_check(barcode, request->error))
        return false;
    return !request_knows_cartridge(request, barcode) ||
           FAIL(request->error, "cartridge %s exists already", barcode);
}

/* The copy may take minutes, so the library stays unlocked. Only deletions, other copies, and
 * requests that could create these barcodes have to wait for it. */
bool discs_create(struct request *request, struct cartridge_spec *spec,
                  bool (*create)(struct request *, const struct cartridge_spec *))
{
    const struct chassis *chassis = request->chassis;
    struct image image = {request->file, spec->image, request->socket};
    struct error later;
    size_t copied = 0;
    if (request->file < 0)
        return FAIL_USAGE(request->error, "--image works only from the command line");
    if (!image_check(&image, request->error))
        return false;
    spec->capacity = image.size;
    if (!aside_acquire(request))
        return false;
    while (copied < request_word_count(request) &&
           check_new(request, request_word(request, copied)) &&
           disc_copy_aside(chassis->cartridges_fd, request_word(request, copied), &image,
                           chassis->sync, request->error))
        copied++;
    bool created = copied == request_word_count(request) && create(request, spec);
    while (!created && copied > 0)
        tape_purge(chassis->cartridges_fd, request_word(request, --copied), &later);
    aside_release(request);
    return created;
}
