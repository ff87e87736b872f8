/* The files of spool.h's cartridge, for tests that examine or damage them. */
#ifndef VSMC_TESTS_SPOOL_FILES_H
#define VSMC_TESTS_SPOOL_FILES_H

#include "spool.h"

/* From docs/formats.md. */
enum { SPOOL_RECORD_HEADER = 48, SPOOL_INDEX_HEADER = 64, SPOOL_INDEX_ENTRY = 32 };

struct spool_file {
    const char *name;
    size_t size;
    uint8_t data[32 * KIB];
};

struct spool_files {
    struct spool_file medium, data, index; /* of partition 0 */
};

/* Valid until the next call. */
const char *spool_path(const struct rig *rig, const char *name);
void spool_get_file(const struct rig *rig, const char *name, struct spool_file *file);
void spool_put_file(const struct rig *rig, const struct spool_file *file);
struct spool_files spool_get_files(const struct rig *rig);
/* Unloads the cartridge, replaces its files and loads it. A size of SIZE_MAX removes a file. */
void spool_load_files(struct rig *rig, const struct spool_files *files);

/* Computed bit by bit, apart from the product's. */
uint32_t spool_crc32c(const uint8_t *data, size_t size);
/* Puts the checksum of the rest and of `salt` in the last four bytes. */
void spool_seal(uint8_t *data, size_t size, uint64_t salt);

#endif
