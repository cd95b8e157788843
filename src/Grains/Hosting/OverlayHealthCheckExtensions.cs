using Microsoft.Extensions.Diagnostics.HealthChecks;
using OrleansOverlay.Grains;

namespace Microsoft.Extensions.DependencyInjection;

/// <summary>Reports a silo's part in Orleans Overlay to ASP.NET Core's health checks.</summary>
public static class OverlayHealthCheckExtensions
{
    /// <summary>
    /// Adds a check that is healthy when <c>overlay silo</c> would answer <c>/readyz</c> with 200, and otherwise says what the silo waits
    /// for. Use it for readiness, and not for liveness: a silo that starts or drains fails it, and must not be killed for that.
    /// </summary>
    /// <param name="failureStatus">What to report when the silo is not ready; <see cref="HealthStatus.Unhealthy"/> if null.</param>
    public static IHealthChecksBuilder AddOverlay(
        this IHealthChecksBuilder builder, string name = "overlay", HealthStatus? failureStatus = null, IEnumerable<string>? tags = null) =>
        builder.Add(new HealthCheckRegistration(name, services => new Check(services.GetService<Readiness>()), failureStatus, tags));

    private sealed class Check(Readiness? readiness) : IHealthCheck
    {
        public async Task<HealthCheckResult> CheckHealthAsync(HealthCheckContext context, CancellationToken cancellationToken = default)
        {
            var obstacle = readiness is null ? "this host has no silo that calls AddOverlay" : await readiness.Obstacle(cancellationToken);
            return obstacle is null ? HealthCheckResult.Healthy() : new HealthCheckResult(context.Registration.FailureStatus, obstacle);
        }
    }
}
