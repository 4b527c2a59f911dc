/* The binarization tree. A byte is coded as the decisions on the way to its leaf. Time goes by
 * decisions, so a tree that is shallow for common bytes is faster than eight bits. */
#pragma once

#include "format/common.h"

#define MAX_DEPTH 15
#define LEAF 256 /* a child is a node, from the root at 0, or LEAF + a byte */

typedef struct {
    uint32_t path[256]; /* to each byte, the first decision highest */
    uint16_t child[256][2];
    float even[256]; /* the share of a node's leaves that lie after a 1 */
    uint32_t leaves;
} Tree;

/* Returns how many leaves there are from `node` down. */
static uint32_t share_leaves(Tree *self, uint32_t node) {
    if (node >= LEAF) return 1;
    uint32_t zeros = share_leaves(self, self->child[node][0]);
    uint32_t ones = share_leaves(self, self->child[node][1]);
    self->even[node] = (float)ones / (float)(zeros + ones);
    return zeros + ones;
}

/* The config lists the leaves from left to right, each with its depth. They must fill the tree. */
static bool read_tree(Tree *self, Reader *config) {
    uint32_t leaves = read_u32(config), nodes = 1;
    uint64_t path = 0;
    bool taken[256] = {false};
    if (leaves > 256) return false;
    while (leaves--) {
        struct { uint8_t byte, depth; } leaf;
        read_bytes(config, &leaf, sizeof leaf);
        if (!leaf.depth || leaf.depth > MAX_DEPTH || taken[leaf.byte]) return false;
        uint64_t width = (uint64_t)1 << (32 - leaf.depth);
        if (path >> 32 || path % width) return false;
        uint16_t *child = &self->child[0][path >> 31];
        for (uint32_t depth = 1; depth < leaf.depth; depth++) {
            if (!*child && nodes == 255) return false;
            if (!*child) *child = (uint16_t)nodes++;
            child = &self->child[*child][path >> (31 - depth) & 1];
        }
        *child = LEAF + leaf.byte;
        self->path[leaf.byte] = (uint32_t)path;
        taken[leaf.byte] = true;
        path += width;
    }
    if (!(path >> 32)) return false;
    self->leaves = share_leaves(self, 0);
    return true;
}
