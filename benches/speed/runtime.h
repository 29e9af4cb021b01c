/* What translated programs need. BRIL tells which language's conventions apply. */
#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef int64_t weir_int;
typedef double weir_float;
typedef bool weir_bool;
typedef uint32_t weir_char;

typedef union { uint64_t bits; double number; } either;
#define bits2float(x) ((either){.bits = (x)}.number)
#define op_bits2float bits2float
#define op_float2bits(x) ((either){.number = (x)}.bits)
#define op_neg(a) (-(a))
#define op_fneg(a) (-(a))
#define op_not(a) (!(a))
#define op_complement(a) (~(a))
#define op_min(a, b) ((a) < (b) ? (a) : (b))
#define op_max(a, b) ((a) > (b) ? (a) : (b))
#define op_abs llabs
#define op_fabs fabs
#define op_sqrt sqrt
#define op_fmin fmin
#define op_fmax fmax
#define op_construct(tag, ...) \
  ({ struct tag *made = malloc(sizeof *made); *made = (struct tag){__VA_ARGS__}; made; })

#if BRIL
#define op_alloc(count, size) malloc((count) * (size))
#define op_free free
#else
/* A Weir array is zeroed, and its length stands before it. */
static void *op_alloc(int64_t count, size_t size) {
  int64_t *block = calloc(1, 16 + count * size);
  block[1] = count;
  return block + 2;
}
#define op_len(array) (((int64_t *)(array))[-1])
#define op_free(array) free((int64_t *)(array) - 2)
#endif

#define get_int(text) strtoll(text, NULL, 10)
#define get_float atof
#define get_bool(text) ((text)[0] == 't')
#define get_char(text) ((text)[0])

#define put_string(text) fputs(text, stdout)
#define put_bool(value) put_string((value) ? "true" : "false")

static void put_digits(uint64_t value) {
  if (value >= 10) put_digits(value / 10);
  putchar_unlocked('0' + value % 10);
}

static void put_int(int64_t value) {
  if (value < 0) putchar_unlocked('-');
  put_digits(value < 0 ? -value : value);
}

static void put_char(uint32_t code) {
  static const uint8_t leads[] = {0, 0xc0, 0xe0, 0xf0};
  int more = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
  putchar_unlocked(leads[more] | code >> 6 * more);
  for (int shift = 6 * more - 6; shift >= 0; shift -= 6) putchar_unlocked(0x80 + (code >> shift) % 64);
}

/* For Weir this is right from 1e-4 up to 1e16, where it prints no exponent. */
static void put_float(double value) {
  char text[400];
  if (!isfinite(value)) {
    printf("%s%s", value < 0 ? "-" : "", isnan(value) ? "NaN" : BRIL ? "Infinity" : "inf");
  } else if (BRIL) {
    bool is_extreme = value != 0 && fabs(log10(fabs(value))) >= 10;
    printf(is_extreme ? "%.17e" : "%.17f", value);
  } else {
    for (int digits = 1; snprintf(text, sizeof text, "%.*f", digits, value) && atof(text) != value && digits < 30;) digits++;
    put_string(text);
  }
}
