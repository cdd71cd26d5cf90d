#pragma once

#include <absl/status/statusor.h>

#include <memory>
#include <string_view>
#include <vector>

#include "server/estimators/estimator.h"

namespace fleetlio {

// An estimator's options, and the way to make it from them.
class EstimatorRecipe {
 public:
  virtual ~EstimatorRecipe() = default;

  virtual std::string_view name() const = 0;
  virtual std::string_view description() const = 0;
  virtual void Declare(OptionTable& table) = 0;
  virtual std::unique_ptr<Estimator> Make(const EstimatorContext& context, const Belief& start) const = 0;
};

// Every estimator, with one track's choice of options.
class EstimatorCatalog {
 public:
  EstimatorCatalog();

  void Declare(OptionTable& table);

  // An empty name means the default. The error lists the estimators there are.
  absl::StatusOr<const EstimatorRecipe*> Find(std::string_view name) const;

  // The default comes first.
  const std::vector<std::unique_ptr<EstimatorRecipe>>& recipes() const { return recipes_; }

 private:
  std::vector<std::unique_ptr<EstimatorRecipe>> recipes_;
};

}  // namespace fleetlio
