/* crowd URL DIR ROUNDS
 *
 * 64 hosts at once, half on the portal and half on the local socket, each sending ROUNDS seeded
 * commands, resets and disconnections to a default library. They get in each other's way, so most
 * refusals are fair. A lost connection, a hardware or medium error and a mangled block are not. */
#include "support/initiator.h"
#include "vsmc/link.h"

#include <stdlib.h>

enum { HOSTS = 64, LUNS = 3, BLOCK = 20000, SLOT = 1024, MAILSLOT = 256, DRIVE_ELEMENT = 16 };

struct member {
    struct initiator initiator; /* with no URL for a host on the local socket */
    char name[16];
    int link;
    unsigned seed, moves, blocks_written, blocks_read;
    uint8_t data[BLOCK];
    pthread_t thread;
};

static const char *dir;
static uint64_t rounds;
static pthread_barrier_t all_in;

static unsigned pick(struct member *member, unsigned count)
{
    return ((unsigned)rand_r(&member->seed) >> 8) % count;
}

static void join(struct member *member)
{
    struct error error;
    if (member->initiator.url) {
        initiator_login(&member->initiator);
        return;
    }
    member->link = link_open(dir, member->name, (struct link_request){.argument = TRANSPORT_RUN},
                             NULL, &error);
    initiator_require(member->link >= 0, "%s", error.text);
}

static struct link_response ask(struct member *member, struct link_request request, size_t out)
{
    struct link_response response = {0};
    initiator_require(
        link_send(member->link, &request, &(struct iovec){member->data, out}, 1, -1) &&
            link_receive(member->link, &response, &(struct iovec){member->data, BLOCK}, 1),
        "%s lost its connection", member->name);
    return response;
}

static void leave(struct member *member)
{
    if (member->initiator.url) {
        initiator_vanish(&member->initiator);
        return;
    }
    for (unsigned lun = 0; lun < LUNS; lun++)
        ask(member, (struct link_request){.kind = LINK_LOSE, .lun = lun}, 0);
    close_fd(&member->link);
}

static uint8_t send_once(struct member *member, unsigned lun, const uint8_t *cdb,
                         enum direction direction, bool *good)
{
    if (member->initiator.url) {
        struct exchange exchange = initiator_transfer(&member->initiator, lun, cdb, direction,
                                                      member->data, direction ? BLOCK : 0);
        initiator_require(!exchange_is(exchange, "LOST"), "%s lost its connection", member->name);
        *good = exchange_is(exchange, "GOOD");
        return exchange.outcome[1] == '/' ? (uint8_t)hex_digit(exchange.outcome[0]) : KEY_NO_SENSE;
    }
    struct link_request request = {
        .kind = LINK_COMMAND, .lun = lun, .room = direction == DATA_IN ? BLOCK : 0};
    memcpy(request.cdb, cdb, CDB_MAX);
    struct link_response response = ask(member, request, direction == DATA_OUT ? BLOCK : 0);
    *good = response.status == STATUS_GOOD;
    return sense_decode(response.sense).key;
}

/* Returns whether it ended GOOD. */
static bool command(struct member *member, unsigned lun, const uint8_t *cdb,
                    enum direction direction)
{
    bool good;
    uint8_t key;
    while ((key = send_once(member, lun, cdb, direction, &good)) == KEY_UNIT_ATTENTION)
        continue;
    initiator_require(key != KEY_MEDIUM_ERROR && key != KEY_HARDWARE_ERROR,
                      "%s: opcode 0x%02x gave sense key %u", member->name, cdb[0], key);
    return good;
}

static void reset(struct member *member, unsigned lun, bool hard)
{
    if (member->initiator.url)
        initiator_manage(&member->initiator, lun,
                         hard ? ISCSI_TM_TARGET_WARM_RESET : ISCSI_TM_LUN_RESET, NULL);
    else
        ask(member, (struct link_request){.kind = LINK_RESET, .lun = lun, .argument = hard}, 0);
}

static void use_changer(struct member *member)
{
    unsigned places[] = {SLOT + pick(member, 12), SLOT + pick(member, 12),
                         DRIVE_ELEMENT + pick(member, 2), MAILSLOT + pick(member, 4)};
    unsigned from = places[pick(member, COUNT(places))];
    unsigned to = places[pick(member, COUNT(places))];
    member->moves +=
        command(member, 0, CDB(OP_MOVE_MEDIUM, 0, 0, 0, BE16(from), BE16(to)), DATA_NONE);
    command(member, 0, CDB(OP_READ_ELEMENT_STATUS, 0x10, 0, 0, BE16(100), 0, BE24(BLOCK)), DATA_IN);
}

/* Every block is one byte repeated, so any mix of two hosts' data shows. */
static void use_drive(struct member *member, unsigned lun)
{
    unsigned element = DRIVE_ELEMENT + lun - 1;
    unsigned slot = SLOT + pick(member, 12);
    command(member, 0, CDB(OP_MOVE_MEDIUM, 0, 0, 0, BE16(slot), BE16(element)), DATA_NONE);
    memset(member->data, (int)pick(member, 256), BLOCK);
    member->blocks_written += command(member, lun, CDB(OP_WRITE, 0, BE24(BLOCK)), DATA_OUT);
    command(member, lun, CDB(OP_SPACE_6, 0, 0xff, 0xff, 0xff), DATA_NONE);
    member->data[0]++;
    if (!command(member, lun, CDB(OP_READ, 0, BE24(BLOCK)), DATA_IN))
        return;
    member->blocks_read++;
    initiator_require(memcmp(member->data, member->data + 1, BLOCK - 1) == 0,
                      "%s read a block that nobody wrote", member->name);
}

static void act(struct member *member)
{
    unsigned lun = pick(member, LUNS);
    unsigned choice = pick(member, 100);
    if (choice < 35) {
        use_changer(member);
    } else if (choice < 70) {
        use_drive(member, 1 + pick(member, 2));
    } else if (choice < 85) {
        command(member, lun, CDB(OP_PREVENT_ALLOW_MEDIUM_REMOVAL, 0, 0, 0, choice < 73), DATA_NONE);
    } else if (choice < 91) {
        command(member, lun, CDB(OP_LOG_SENSE, 0, 0x6e, 0, 0, 0, 0, BE16(BLOCK)), DATA_IN);
        command(member, lun, CDB(OP_MODE_SENSE_6, 0, 0x3f, 0, 255), DATA_IN);
    } else if (choice < 92) {
        command(member, lun, CDB(OP_RESERVE_6), DATA_NONE);
        command(member, lun, CDB(OP_RELEASE_6), DATA_NONE);
    } else if (choice < 96) {
        reset(member, lun, choice == 92);
    } else {
        leave(member);
        join(member);
    }
}

static void *live(void *argument)
{
    struct member *member = argument;
    pthread_barrier_wait(&all_in);
    for (uint64_t round = 0; round < rounds; round++)
        act(member);
    leave(member);
    return NULL;
}

int main(int count, char **arguments)
{
    static struct member members[HOSTS];
    initiator_require(count == 4 && parse_number(arguments[3], UINT32_MAX, &rounds),
                      "usage: crowd URL DIR ROUNDS");
    dir = arguments[2];
    pthread_barrier_init(&all_in, NULL, HOSTS);
    for (unsigned i = 0; i < HOSTS; i++) {
        struct member *member = &members[i];
        TEXT_APPEND(member->name, "host%u", i);
        member->initiator = (struct initiator){i % 2 ? arguments[1] : NULL, member->name};
        member->seed = i;
        join(member);
        initiator_require(thread_start(&member->thread, live, member), "can't start a thread");
    }
    unsigned moves = 0;
    unsigned written = 0;
    unsigned read = 0;
    FOR_EACH (member, members) {
        pthread_join(member->thread, NULL);
        moves += member->moves;
        written += member->blocks_written;
        read += member->blocks_read;
    }
    printf("%u moves, %u blocks written, %u read\n", moves, written, read);
    initiator_require(moves && written && read, "some kind of work never succeeded");
    return 0;
}
