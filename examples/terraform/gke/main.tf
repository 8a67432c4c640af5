variable "cluster_id" { type = string }
variable "default_zone" { type = string }

resource "google_container_node_pool" "planned" {
  for_each = var.node_pools

  cluster = var.cluster_id
  name    = each.key

  # node_count is for each zone, so a pool must have exactly one.
  node_locations = [coalesce(each.value.zone, var.default_zone)]
  node_count     = each.value.count

  # GKE taints Arm nodes itself, and the rendered workloads tolerate that.
  node_config {
    machine_type = each.value.instance_type
    spot         = each.value.spot
    labels       = each.value.labels

    dynamic "taint" {
      for_each = each.value.taints
      content {
        key    = taint.value.key
        value  = taint.value.value
        effect = taint.value.cloud_effect
      }
    }
  }
}
