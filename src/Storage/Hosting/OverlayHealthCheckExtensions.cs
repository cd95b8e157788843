using Microsoft.Extensions.Diagnostics.HealthChecks;
using OrleansOverlay.Grains;

namespace Microsoft.Extensions.DependencyInjection;

/// <summary>Reports a silo's part in Orleans Overlay to ASP.NET Core's health checks.</summary>
public static class OverlayHealthCheckExtensions
{
    /// <summary>
    /// Adds a check that is healthy when <c>overlay silo</c> would answer <c>/readyz</c> with 200, and otherwise says what the silo waits
    /// for. It is degraded while some keys have fewer copies than are wanted.
    /// Use it for readiness, and not for liveness: a silo that starts or drains fails it, and must not be killed for that.
    /// </summary>
    /// <param name="failureStatus">What to report when the silo is not ready; <see cref="HealthStatus.Unhealthy"/> if null.</param>
    public static IHealthChecksBuilder AddOverlay(
        this IHealthChecksBuilder builder, string name = "overlay", HealthStatus? failureStatus = null, IEnumerable<string>? tags = null) =>
        builder.Add(new HealthCheckRegistration(
            name, services => new Check(services.GetService<Readiness>(), services.GetService<StoreReadiness>()), failureStatus, tags));

    private sealed class Check(Readiness? readiness, StoreReadiness? store) : IHealthCheck
    {
        public async Task<HealthCheckResult> CheckHealthAsync(HealthCheckContext context, CancellationToken cancellationToken = default)
        {
            var obstacle = readiness is null ? "this host has no silo that calls AddOverlay" : await readiness.Obstacle(cancellationToken);
            return obstacle is not null ? new HealthCheckResult(context.Registration.FailureStatus, obstacle)
                : store!.Shortage is { } shortage ? HealthCheckResult.Degraded(shortage)
                : HealthCheckResult.Healthy();
        }
    }
}
