#include "spool_files.h"

#include <fcntl.h>
#include <unistd.h>

const char *spool_path(const struct rig *rig, const char *name)
{
    static char path[512];
    text_format(path, sizeof path, "%s/cartridges/" SPOOL_BARCODE "/%s", rig->dir, name);
    return path;
}

void spool_get_file(const struct rig *rig, const char *name, struct spool_file *file)
{
    AUTO_CLOSE int fd = open(spool_path(rig, name), O_RDONLY);
    ssize_t size = read(fd, file->data, sizeof file->data);
    assert_in_range(size, 0, sizeof file->data - 1);
    file->name = name;
    file->size = (size_t)size;
}

void spool_put_file(const struct rig *rig, const struct spool_file *file)
{
    unlink(spool_path(rig, file->name));
    if (file->size == SIZE_MAX)
        return;
    AUTO_CLOSE int fd = open(spool_path(rig, file->name), O_WRONLY | O_CREAT, 0600);
    assert_true(pwrite_all(fd, file->data, file->size, 0));
}

struct spool_files spool_get_files(const struct rig *rig)
{
    struct spool_files files = {0};
    spool_get_file(rig, "medium", &files.medium);
    spool_get_file(rig, "0.data", &files.data);
    spool_get_file(rig, "0.index", &files.index);
    return files;
}

void spool_load_files(struct rig *rig, const struct spool_files *files)
{
    spool_good(rig, OP_LOAD_UNLOAD);
    spool_put_file(rig, &files->medium);
    spool_put_file(rig, &files->data);
    spool_put_file(rig, &files->index);
    spool_good(rig, OP_LOAD_UNLOAD, 0, 0, 0, 1);
}

static uint32_t extend(uint32_t crc, const uint8_t *data, size_t size)
{
    for (size_t bit = 0; bit < 8 * size; bit++)
        crc = crc >> 1 ^ ((crc ^ (uint32_t)data[bit / 8] >> bit % 8) & 1 ? 0x82f63b78 : 0);
    return crc;
}

uint32_t spool_crc32c(const uint8_t *data, size_t size)
{
    return ~extend(UINT32_MAX, data, size);
}

void spool_seal(uint8_t *data, size_t size, uint64_t salt)
{
    put_be32(data + size - 4,
             ~extend(extend(UINT32_MAX, data, size - 4), (uint8_t[]){SPOOL_64(salt)}, 8));
}
