/* Reply buffers that can't overflow. */
#include "vsmc/scsi.h"

static void store(struct reply *reply, size_t offset, const void *data, size_t size)
{
    size_t room = MIN(reply->capacity, reply->limit);
    if (offset < room && size > 0)
        memcpy(reply->data + offset, data, MIN(size, room - offset));
}

void reply_add(struct reply *reply, const void *data, size_t size)
{
    store(reply, reply->length, data, size);
    reply->length += size;
}

void reply_patch(struct reply *reply, size_t offset, size_t size, uint64_t value)
{
    uint8_t field[8] = {0};
    put_be(field, size, value);
    store(reply, offset, field, size);
}

void reply_add_be(struct reply *reply, size_t size, uint64_t value)
{
    reply_patch(reply, reply->length, size, value);
    reply->length += size;
}

size_t reply_wanted(const struct reply *reply)
{
    return MIN(reply->length, reply->limit);
}

size_t reply_size(const struct reply *reply)
{
    return MIN(reply_wanted(reply), reply->capacity);
}
