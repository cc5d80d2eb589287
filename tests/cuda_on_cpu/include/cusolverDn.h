// Stands in for the cuSOLVER calls that the back end makes. The arrays of pointers and `info` are on the device.
#pragma once

#include <cublas_v2.h>

// NOLINTBEGIN(readability-identifier-naming,performance-enum-size)

enum cusolverStatus_t {
  CUSOLVER_STATUS_SUCCESS,
  CUSOLVER_STATUS_NOT_INITIALIZED,
  CUSOLVER_STATUS_INVALID_VALUE = 3,
  CUSOLVER_STATUS_EXECUTION_FAILED = 6
};

struct cusolverDnContext {
  cudaStream_t stream = nullptr;
};
using cusolverDnHandle_t = cusolverDnContext*;

cusolverStatus_t cusolverDnCreate(cusolverDnHandle_t* handle);
cusolverStatus_t cusolverDnDestroy(cusolverDnHandle_t handle);
cusolverStatus_t cusolverDnSetStream(cusolverDnHandle_t handle, cudaStream_t stream);
// info[i] is zero, or the order of matrix i's first leading minor that is not positive. The other triangle is lost.
cusolverStatus_t cusolverDnDpotrfBatched(cusolverDnHandle_t handle, cublasFillMode_t uplo, int n, double** a, int lda,
                                         int* info, int batches);
// It takes one right-hand side only.
cusolverStatus_t cusolverDnDpotrsBatched(cusolverDnHandle_t handle, cublasFillMode_t uplo, int n, int nrhs, double** a,
                                         int lda, double** b, int ldb, int* info, int batches);

// NOLINTEND(readability-identifier-naming,performance-enum-size)
