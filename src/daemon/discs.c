/* Making discs from images: by the settings at a first start, and on request. */
#include "internal.h"

#include "vsmc/disc.h"

#include <fcntl.h>
#include <unistd.h>

struct copy_job {
    const struct chassis *chassis; /* NULL if the images are only checked */
    struct error *error;
};

/* One that the library had before keeps what it holds. */
static bool add_one(const char *barcode, const char *path, void *context)
{
    const struct copy_job *copy_job = context;
    const struct chassis *chassis = copy_job->chassis;
    struct cartridge *disc = chassis ? library_find(chassis->library, barcode) : NULL;
    if (chassis && (!disc || disc->media != DVD_ROM || disc->capacity))
        return true;
    AUTO_CLOSE int fd = image_open(path, copy_job->error);
    struct image image = {fd, path};
    if (fd < 0 || !image_check(&image, copy_job->error)) {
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
    return config_each_disc(config, add_one, &(struct copy_job){NULL, error});
}

static void purge_new_discs(const struct chassis *chassis)
{
    const struct cartridge_list *created = &chassis->library->journal.created;
    struct error left_for_the_next_start;
    for (size_t i = 0; i < created->count; i++)
        if (created->list[i]->media == DVD_ROM)
            tape_purge(chassis->cartridges_fd, created->list[i]->barcode, &left_for_the_next_start);
}

bool discs_copy_initial(struct daemon *daemon, struct error *error)
{
    if (config_each_disc(daemon->config, add_one, &(struct copy_job){&daemon->chassis, error}))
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

/* The copy may take minutes, so it locks out only deletions, which use the same names. */
bool discs_create(struct request *request, struct cartridge_spec *spec,
                  bool (*create)(struct request *, const struct cartridge_spec *))
{
    const struct chassis *chassis = request->chassis;
    struct image image = {request->file, spec->image};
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
