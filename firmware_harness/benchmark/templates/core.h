/* Without CMSIS-Core, CMSIS-DSP would do in C what a core has instructions for. These are the
 * ones that its fixed-point products use. */
#ifdef __ARM_FEATURE_DSP
#include <arm_acle.h>
#define ARM_MATH_DSP 1
#define __SMLAD __smlad
#define __SMLALD __smlald
#define __QADD __qadd
#define __QSUB __qsub
#define __PKHBT(low, high, shift) (((low) & 0xFFFF) | ((int32_t)((uint32_t)(high) << (shift)) & ~0xFFFF))
#endif
