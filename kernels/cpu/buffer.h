// Zeroed memory that starts on a cache line, on huge pages where it is large.
#pragma once

#include <cstring>
#include <new>

#if defined(__linux__)
#include <sys/mman.h>
#endif

namespace gpusim {

template <class Item>
class Buffer {
  public:
    explicit Buffer(size_t size)
        : bytes_(size * sizeof(Item)),
          alignment_(std::align_val_t(bytes_ >= HUGE_PAGE ? HUGE_PAGE : 64)),
          items_(static_cast<Item*>(::operator new(bytes_, alignment_))) {
#if defined(MADV_HUGEPAGE)
        if (bytes_ >= HUGE_PAGE) madvise(items_, bytes_, MADV_HUGEPAGE);
#endif
        clear();
    }
    ~Buffer() { ::operator delete(items_, alignment_); }
    Buffer(const Buffer&) = delete;
    Buffer& operator=(const Buffer&) = delete;

    void clear() { std::memset(static_cast<void*>(items_), 0, bytes_); }
    Item* data() const { return items_; }
    Item& operator[](size_t i) const { return items_[i]; }

  private:
    static constexpr size_t HUGE_PAGE = size_t(1) << 21;
    size_t bytes_;
    std::align_val_t alignment_;
    Item* items_;
};

}  // namespace gpusim
