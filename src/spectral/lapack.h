// The two dense routines that SPM needs. OpenBLAS is loaded when they are first wanted: linking it
// would cost every start of the program a large library and a pool of threads.
//
// Matrices are square, of side `n`, and stored column by column. Each call runs on the calling
// thread alone, and several may run at once.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "base/status.h"

namespace linkcast {

class Lapack {
 public:
  // Fails, naming the package to install, if the library is missing.
  static absl::StatusOr<const Lapack*> Load();

  // Replaces the symmetric `matrix`, of which it reads the lower triangle, by its eigenvectors.
  // `work` grows to two more matrices.
  absl::Status Eigenpairs(int n, std::span<double> matrix, std::vector<double>& eigenvalues,
                          std::vector<double>& work) const;

  // Adds sign * X Xᵀ to the lower triangle of `sum`. X has `n` rows and any number of columns.
  void AddGram(int n, double sign, std::span<const double> x, std::span<double> sum) const;

 private:
  // Fortran takes everything by address, and then the lengths of its strings.
  using Dsyevd = void(const char* job, const char* triangle, const int* n, double* a,
                      const int* stride, double* eigenvalues, double* work, const int* work_size,
                      int* int_work, const int* int_work_size, int* info, size_t, size_t);
  using Dsyrk = void(const char* triangle, const char* transposed, const int* n, const int* k,
                     const double* alpha, const double* a, const int* a_stride, const double* beta,
                     double* c, const int* c_stride, size_t, size_t);

  static absl::StatusOr<Lapack> Open();

  Dsyevd* dsyevd_ = nullptr;
  Dsyrk* dsyrk_ = nullptr;
};

}  // namespace linkcast
