/* The profiles and drive models that the build has embedded, from data/. */
#include "internal.h"

#include <string.h>
#include <unistd.h>

static const struct embedded_file profile_files[] = {
#include "profiles.inc"
};

static const struct embedded_file model_files[] = {
#include "drives.inc"
};

static struct pool pool;
static const struct profile *profiles[COUNT(profile_files)];
static const struct drive_model *models[COUNT(model_files)];

/* Returns the file's one profile or model. */
static const config_setting_t *parse(struct tree *tree, const struct embedded_file *file,
                                     const char *path)
{
    config_init(&tree->parsed);
    if (!tree_parse(tree, xstrdup(file->text)))
        return NULL;
    const config_setting_t *group = config_lookup(&tree->parsed, path);
    const char *name = NULL;
    if (group && config_setting_lookup_string(group, "name", &name) &&
        strcmp(name, file->name) == 0)
        return group;
    error_set(tree->error, BAD_USAGE, "%s: %s must have the name \"%s\", as its file does",
              tree->path, path, file->name);
    return NULL;
}

/* Frees the parsed file, and exits if it was bad. Only a developer who adds a file can meet
 * that. */
static void finish(struct tree *tree, const void *result)
{
    config_destroy(&tree->parsed);
    if (result)
        return;
    say_line("%s", tree->error->text);
    _exit(BAD_USAGE);
}

// NOLINTBEGIN(misc-no-recursion): one may be like another
const struct profile *profile_at(size_t index)
{
    if (index >= COUNT(profiles) || profiles[index])
        return index < COUNT(profiles) ? profiles[index] : NULL;
    const struct embedded_file *file = &profile_files[index];
    AUTO_FREE char *path = xprintf("data/profiles/%s.conf", file->name);
    struct error error;
    struct tree tree = {.path = path, .error = &error, .pool = &pool};
    const config_setting_t *group = parse(&tree, file, "profile");
    bool is_default = strcmp(file->name, DEFAULT_PROFILE) == 0;
    if (group)
        profiles[index] =
            read_profile(&tree, group, is_default ? NULL : profile_named(DEFAULT_PROFILE));
    finish(&tree, profiles[index]);
    return profiles[index];
}

const struct drive_model *drive_model_at(size_t index)
{
    if (index >= COUNT(models) || models[index])
        return index < COUNT(models) ? models[index] : NULL;
    const struct embedded_file *file = &model_files[index];
    AUTO_FREE char *path = xprintf("data/drives/%s.conf", file->name);
    struct error error;
    struct tree tree = {.path = path, .error = &error, .pool = &pool};
    const config_setting_t *group = parse(&tree, file, "drive_models.[0]");
    bool is_default = strcmp(file->name, DEFAULT_DRIVE_MODEL) == 0;
    if (group)
        models[index] = read_drive_model(
            &tree, group, is_default ? NULL : drive_model_named(DEFAULT_DRIVE_MODEL));
    finish(&tree, models[index]);
    if (models[index])
        ((struct drive_model *)models[index])->builtin = file->name;
    return models[index];
}

static size_t index_of(const struct embedded_file *files, size_t count, const char *name)
{
    size_t index = 0;
    while (index < count && strcasecmp(files[index].name, name) != 0)
        index++;
    return index;
}

const struct profile *profile_named(const char *name)
{
    return profile_at(index_of(profile_files, COUNT(profile_files), name));
}

const struct drive_model *drive_model_named(const char *name)
{
    return drive_model_at(index_of(model_files, COUNT(model_files), name));
}
// NOLINTEND(misc-no-recursion)

const char *profile_name_at(size_t index)
{
    return index < COUNT(profile_files) ? profile_files[index].name : NULL;
}

const char *drive_model_name_at(size_t index)
{
    return index < COUNT(model_files) ? model_files[index].name : NULL;
}

const char *builtin_text(const char *name)
{
    size_t profile = index_of(profile_files, COUNT(profile_files), name);
    size_t model = index_of(model_files, COUNT(model_files), name);
    if (profile < COUNT(profile_files))
        return profile_files[profile].text;
    return model < COUNT(model_files) ? model_files[model].text : NULL;
}

bool read_profile_name(struct tree *tree, const config_setting_t *setting, void *field)
{
    unsigned index = 0;
    if (!keys_choose(tree, setting, profile_name_at, &index))
        return false;
    *(const struct profile **)field = profile_at(index);
    return true;
}

/* A model that the settings define hides a built-in one of the same name. */
bool read_model_name(struct tree *tree, const config_setting_t *setting, void *field)
{
    const struct drive_model **model = field;
    const char *name = config_setting_get_string(setting);
    unsigned index = 0;
    for (unsigned i = 0; name && i < tree->model_count; i++) {
        if (strcasecmp(tree->models[i]->device.name, name) == 0) {
            *model = tree->models[i];
            return true;
        }
    }
    if (!keys_choose(tree, setting, drive_model_name_at, &index))
        return false;
    *model = drive_model_at(index);
    return true;
}
