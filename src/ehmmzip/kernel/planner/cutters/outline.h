/* The one learner of fields, for text whose cells have names: keys, elements, a message's words.
 *
 * A walker reads the text twice, and says the same both times: which steps lead to each cell. The
 * first time, the paths are counted in a tree. Then rare steps are merged into a wildcard, whose
 * label becomes a cell, and nodes with few cells are pooled. The second time, the cells are cut. */
#pragma once

#include "planner/records/split.h"

/* What a step is. outlines.py has the same numbers. */
typedef enum {
    KEY,       /* has a label; a rare one becomes ANY_KEY */
    ATTRIBUTE, /* the same */
    WORD,      /* has a label; a rare one becomes a VARIABLE with index 0 */
    POSITION,  /* has an index; it becomes an ITEM unless the rows have one length */
    ANY_KEY,
    ITEM,
    VARIABLE, /* its index is a shape */
    TIME,     /* the same, and all times of a shape have one field */
} Role;

enum { OTHER, NUMBER, QUOTED, BRACKETED, SHAPES }; /* of a VARIABLE in a line of words */

#define MAX_INDEX 2047
#define IN_LIST 2040 /* the index of an ITEM that is the first number of a tuple: see lists.h */
#define MAX_NESTING 48
enum { ROOT, NOWHERE }; /* nodes. Below NOWHERE, everything is pooled */

typedef struct {
    uint32_t uses, cells, bare; /* `bare`: the cells that are not in quotes */
    uint32_t depth, children;
    uint32_t rows, steady, length; /* `steady`: the rows that were as long as the one before */
    uint32_t heaviest;             /* the most uses of a node below it */
    uint32_t adopted;              /* uses of the rare steps that became this one */
    uint32_t known;                /* uses of its children, less the adopted ones */
    uint32_t becomes;              /* the node that stands for it */
    uint32_t values;               /* its distinct ones, of those that were sighted */
    uint32_t partner, votes;       /* the node that had most of those first, and by what margin */
    uint32_t busiest;               /* the most uses of a child */
    uint32_t twins;                 /* siblings with the same `onward` */
    uint64_t onward;                /* hashes of the next four steps, by the busiest children */
    uint32_t field, label_field;
} Node;

typedef struct {
    Interner steps; /* the label, with the parent, the role and the index as its tag */
    Node *nodes;
    size_t room;
} Tree;

typedef struct {
    uint32_t node, hash;
} Sighting;

typedef struct {
    Entry label;
    uint32_t node, items; /* `items`: of an array so far, or NO_ENTRY */
} Level;

struct Outline {
    Split *split;
    bool surveying;
    uint32_t fewest_uses, fewest_cells; /* for a step to stay, and for a field of its own */
    Tree tree;
    Sighting *sightings; /* of cells, to find the nodes that have the same ones */
    size_t sighted, sighting_room;

    Level levels[MAX_NESTING]; /* for walkers of nested text */
    size_t depth;              /* may be more than there are levels */
};

typedef void Walker(Outline *outline, Reader settings);

/* The settings are `fewest_uses`, `fewest_cells`, and then the walker's own. */
void cut_by_outline(Split *split, Reader *settings, Walker *walk);
void outline_destroy(Outline *outline);

/* For walkers. Each step returns a child of `parent`. */
uint32_t step_by_label(Outline *outline, uint32_t parent, Role role, size_t start, size_t end);
uint32_t step_by_index(Outline *outline, uint32_t parent, Role role, size_t index);
/* The same as a KEY, for a label that is elsewhere in the text. It never becomes a cell. */
uint32_t step_by_name(Outline *outline, uint32_t parent, size_t start, size_t end);
void outline_cell(Outline *outline, uint32_t node, size_t start, size_t end);
void outline_row(Outline *outline, uint32_t node, uint32_t length); /* it had so many positions */

/* The step to something that nests. If it is within one of that name, it gets the same node. */
uint32_t step_inward(Outline *outline, size_t start, size_t end);

/* For lines of words: whether the rest of a line is best taken as one cell, from this word on. */
uint32_t step_by_word(Outline *outline, uint32_t parent, size_t start, size_t end, bool *rest);

/* Replace the surveyed tree with the merged one, and give its nodes their fields. */
Status merge_outline(Outline *outline);

enum { POOLED_LABELS, POOLED_NUMBERS, POOLED_TEXT, POOLS }; /* fields */

INLINE uint32_t step_tag(uint32_t parent, Role role, size_t index) {
    return parent << 14 | (uint32_t)role << 11 | (uint32_t)MIN(index, MAX_INDEX);
}
INLINE uint32_t parent_of(Entry step) { return step.tag >> 14; }
INLINE Role role_of(Entry step) { return (Role)(step.tag >> 11 & 7); }
INLINE uint32_t index_of(Entry step) { return step.tag & MAX_INDEX; }

/* The node of a step, which is added if there is room. */
uint32_t tree_node(Tree *tree, Split *split, Entry step);
void tree_create(Tree *tree, Split *split);
void tree_destroy(Tree *tree);

INLINE Entry wildcard_of(Entry step) {
    Role role = role_of(step);
    Role any = role <= ATTRIBUTE ? ANY_KEY : role == WORD ? VARIABLE : ITEM;
    return (Entry){0, 0, step_tag(parent_of(step), any, role == ATTRIBUTE)};
}

INLINE Level *innermost(Outline *outline) {
    return &outline->levels[MIN(outline->depth, MAX_NESTING - 1)];
}

INLINE void descend(Outline *outline, Level level) {
    if (++outline->depth < MAX_NESTING) outline->levels[outline->depth] = level;
}

INLINE bool is_space(uint8_t byte) { return byte <= ' '; }

INLINE size_t skip_spaces(const uint8_t *text, size_t at, size_t size) {
    while (at < size && is_space(text[at])) at++;
    return at;
}

/* Where `byte` comes next, or `size`. */
INLINE size_t find_byte(const uint8_t *text, size_t at, size_t size, uint8_t byte) {
    const uint8_t *found = at < size ? memchr(text + at, byte, size - at) : NULL;
    return found ? (size_t)(found - text) : size;
}
