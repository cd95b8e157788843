using System.Text.Json;

namespace OrleansOverlay.Cluster.Tests;

/// <summary>
/// Runs the rules that wait for minutes on made-up series, in promtool's time. TroubleTests shows the real ones.
/// </summary>
public sealed class AlertTests
{
    [Theory]
    [InlineData("OverlaySiloDown", "overlay_silos_down{job='overlay'}", 0, 1)]
    [InlineData("OverlaySiloSilent", "up{job='overlay'}", 1, 0)]
    [InlineData("OverlayWaitingForData", "overlay_waiting_for{job='overlay'}", 0, 2)]
    [InlineData("OverlayWaitingForData", "overlay_store_waiting{job='overlay'}", 0, 1)]
    [InlineData("OverlayMembershipUnreachable", "overlay_membership_reachable{job='overlay'}", 1, 0)]
    public async Task A_trouble_that_lasts_fires_its_alert_and_no_other(
        string alert, string series, int well, int unwell)
    {
        var (promtool, file) = (Programs.Require("promtool"), Path.GetTempFileName());

        // The silos fall silent after a minute, and a target of another job is down throughout.
        await File.WriteAllTextAsync(file, $$"""
            rule_files: [{{JsonSerializer.Serialize(PrometheusServer.Shipped("alerts.yml"))}}]
            tests:
              - interval: 1m
                input_series:
                  - { series: "{{series}}", values: "{{well}}x4 {{unwell}}x9 {{well}}x4" }
                  - { series: "overlay_silos{job='overlay'}", values: "3 3 stale" }
                  - { series: "up{job='other'}", values: "0x20" }
                promql_expr_test:
                  - { expr: ALERTS, eval_time: 4m, exp_samples: [] }
                  - expr: count by (alertname) (ALERTS{alertstate="firing"})
                    eval_time: 12m
                    exp_samples: [{ labels: '{alertname="{{alert}}"}', value: 1 }]
                  - { expr: ALERTS, eval_time: 17m, exp_samples: [] }
            """, Token);
        var ran = await Programs.Run(promtool, "test", "rules", file);
        File.Delete(file);

        ran.Ok();
    }
}
