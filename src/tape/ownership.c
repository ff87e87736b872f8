/* Finds out whose files a cartridge's folder holds. A symbolic link may lead to a user's files, or
 * to another cartridge's, and those must be neither overwritten nor deleted. */
#include "internal.h"

#include <dirent.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

void partition_file_name(unsigned partition, enum partition_file kind,
                         char name[TAPE_FILE_NAME_SIZE])
{
    text_format(name, TAPE_FILE_NAME_SIZE, "%u.%s", partition,
                kind == INDEX_FILE ? "index" : "data");
}

void tape_file_name(unsigned number, char name[TAPE_FILE_NAME_SIZE])
{
    if (number < TAPE_FILES - 1)
        partition_file_name(number / 2, number % 2 ? INDEX_FILE : DATA_FILE, name);
    else
        text_format(name, TAPE_FILE_NAME_SIZE, "medium");
}

/* Returns false if there is no such file, or it is empty. */
static bool read_start(int folder, const char *name, uint8_t start[RECORD_HEADER])
{
    AUTO_CLOSE int fd = openat(folder, name, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    return fd >= 0 && pread(fd, start, RECORD_HEADER, 0) > 0;
}

bool tape_folder_is_foreign(int folder, char example[TAPE_FILE_NAME_SIZE])
{
    bool foreign = false;
    for (unsigned i = TAPE_FILES; i-- > 0;) {
        char name[TAPE_FILE_NAME_SIZE] = "";
        uint8_t start[RECORD_HEADER] = {0};
        struct record record;
        tape_file_name(i, name);
        if (!read_start(folder, name, start))
            continue;
        if (memcmp(start, "VSMC", 4) == 0 || record_decode(start, 0, &record))
            return false;
        foreign = true;
        memcpy(example, name, sizeof name);
    }
    return foreign;
}

static int by_folder(const void *a, const void *b)
{
    return memcmp(a, b, sizeof((struct tape_folder *)a)->identity);
}

static bool has_links(DIR *stream)
{
    for (const struct dirent *entry; (entry = readdir(stream));)
        if (entry->d_type == DT_LNK || entry->d_type == DT_UNKNOWN)
            return true;
    return false;
}

struct tape_folder *tapes_by_folder(int folder, size_t *count)
{
    struct tape_folder *list = NULL;
    DIR *stream = tapes_list(folder);
    *count = 0;
    if (!stream)
        return NULL;
    bool wanted = has_links(stream);
    rewinddir(stream);
    for (const struct dirent *entry; wanted && (entry = readdir(stream));) {
        struct stat status;
        if (fstatat(folder, entry->d_name, &status, 0) != 0)
            continue;
        list = xgrow(list, *count, sizeof *list);
        list[*count] = (struct tape_folder){{status.st_dev, status.st_ino}};
        *count += TEXT_COPY(list[*count].name, entry->d_name);
    }
    closedir(stream);
    if (list)
        qsort(list, *count, sizeof *list, by_folder);
    return list;
}
