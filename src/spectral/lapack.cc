#include "spectral/lapack.h"

#include <dlfcn.h>

#include <cassert>

namespace linkcast {
namespace {

template <typename Function>
Function* SymbolOf(void* library, const char* name) {
  return library == nullptr ? nullptr : reinterpret_cast<Function*>(dlsym(library, name));
}

}  // namespace

absl::StatusOr<Lapack> Lapack::Open() {
  // Any other LAPACK will do, more slowly. It brings its BLAS along.
  for (const char* name : {"libopenblas.so.0", "liblapack.so.3"}) {
    void* library = dlopen(name, RTLD_NOW | RTLD_LOCAL);
    Lapack lapack;
    lapack.dsyevd_ = SymbolOf<Dsyevd>(library, "dsyevd_");
    lapack.dsyrk_ = SymbolOf<Dsyrk>(library, "dsyrk_");
    if (lapack.dsyevd_ == nullptr || lapack.dsyrk_ == nullptr) continue;
    if (auto* set_threads = SymbolOf<void(int)>(library, "openblas_set_num_threads"))
      set_threads(1);
    return lapack;
  }
  return absl::FailedPreconditionError(
      "spm needs OpenBLAS, and libopenblas.so.0 was not found; install it (on Debian, the package "
      "libopenblas0-pthread)");
}

absl::StatusOr<const Lapack*> Lapack::Load() {
  static const absl::StatusOr<Lapack> lapack = Open();
  if (!lapack.ok()) return lapack.status();
  return &*lapack;
}

absl::Status Lapack::Eigenpairs(int n, std::span<double> matrix, std::vector<double>& eigenvalues,
                                std::vector<double>& work) const {
  assert(matrix.size() == static_cast<size_t>(n) * n);
  // The least that dsyevd takes is 1 + 6n + 2n². The rest lets it work in blocks.
  constexpr int kBlockColumns = 64;
  const int work_size = 1 + (6 + kBlockColumns) * n + 2 * n * n;
  const int int_work_size = 3 + 5 * n;
  if (work.size() < static_cast<size_t>(work_size)) work = std::vector<double>(work_size);
  std::vector<int> int_work(int_work_size);
  eigenvalues.resize(n);
  int info = 0;
  dsyevd_("V", "L", &n, matrix.data(), &n, eigenvalues.data(), work.data(), &work_size,
          int_work.data(), &int_work_size, &info, 1, 1);
  if (info == 0) return absl::OkStatus();
  return Error(absl::StatusCode::kInternal, "LAPACK's dsyevd failed with the code {}", info);
}

void Lapack::AddGram(int n, double sign, std::span<const double> x, std::span<double> sum) const {
  assert(x.size() % n == 0 && sum.size() == static_cast<size_t>(n) * n);
  const int columns = static_cast<int>(x.size() / n);
  const double one = 1;
  dsyrk_("L", "N", &n, &columns, &sign, x.data(), &n, &one, sum.data(), &n, 1, 1);
}

}  // namespace linkcast
