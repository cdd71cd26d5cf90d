#include "server/estimators/catalog.h"

#include <fmt/format.h>

#include "server/base/text.h"
#include "server/estimators/as_lio/as_lio.h"
#include "server/estimators/fleet_lio/fleet_lio.h"
#include "server/estimators/ig_lio/ig_lio.h"
#include "server/estimators/lio_mapping/lio_mapping.h"
#include "server/estimators/semi_elastic/semi_elastic.h"
#include "server/estimators/sr_lio/sr_lio.h"

namespace fleetlio {
namespace {

template <class Method>
class RecipeOf final : public EstimatorRecipe {
 public:
  std::string_view name() const override { return Method::kName; }
  std::string_view description() const override { return Method::kDescription; }
  void Declare(OptionTable& table) override { options_.Declare(table); }
  std::unique_ptr<Estimator> Make(const EstimatorContext& context, const Belief& start) const override {
    return std::make_unique<Method>(options_, context, start);
  }

 private:
  typename Method::Options options_;
};

}  // namespace

EstimatorCatalog::EstimatorCatalog() {
  recipes_.push_back(std::make_unique<RecipeOf<FleetLio>>());
  recipes_.push_back(std::make_unique<RecipeOf<IgLio>>());
  recipes_.push_back(std::make_unique<RecipeOf<SrLio>>());
  recipes_.push_back(std::make_unique<RecipeOf<AsLio>>());
  recipes_.push_back(std::make_unique<RecipeOf<SemiElastic>>());
  recipes_.push_back(std::make_unique<RecipeOf<LioMapping>>());
}

void EstimatorCatalog::Declare(OptionTable& table) {
  for (const auto& recipe : recipes_) recipe->Declare(table);
}

absl::StatusOr<const EstimatorRecipe*> EstimatorCatalog::Find(std::string_view name) const {
  std::vector<std::string_view> names;
  for (const auto& recipe : recipes_) {
    if (name.empty() || name == recipe->name()) return recipe.get();
    names.push_back(recipe->name());
  }
  return absl::InvalidArgumentError(
      fmt::format("unknown estimator {}; this server has {}", Quoted(name), fmt::join(names, ", ")));
}

}  // namespace fleetlio
