using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Options;
using OrleansOverlay.Grains;

namespace Orleans.Hosting;

/// <summary>Keeps grains' reminders in the silos themselves, with copies on several.</summary>
public static class OverlayReminderExtensions
{
    /// <summary>What this service's own parts are registered under.</summary>
    private static readonly object Key = new();

    /// <summary>
    /// Takes the place of <c>UseInMemoryReminderService</c> or a database's: reminders outlive a silo, and with a data
    /// folder the whole cluster. It calls <c>AddOverlay</c>. Every silo of the cluster must call it.
    /// </summary>
    public static ISiloBuilder UseOverlayReminderService(
        this ISiloBuilder builder, Action<OverlayReminderOptions>? configure = null)
    {
        var services = builder.AddOverlay().AddReminders().Services;
        var options = services.AddOptions<OverlayReminderOptions>().Configure(configure ?? (_ => { }));
        if (services.Any(service => service.ServiceKey == Key))
        {
            return builder;
        }

        var hasPrevious = SetPreviousAside(services);
        options
            .Validate(given => SpaceRules.IsName(given.OverlayName ?? ""), $"OverlayName: {SpaceRules.NameRule}")
            .Validate(
                given => given.Copies is >= 1 and <= SpaceInfo.MaxCopies,
                $"Copies must be from 1 to {SpaceInfo.MaxCopies}")
            .Validate(
                given => hasPrevious || !given.ImportPrevious,
                "ImportPrevious needs the previous reminder service to be registered before UseOverlayReminderService")
            .ValidateOnStart();
        services.AddKeyedSingleton(Key, (provider, _) => CreateKeeper(provider));
        services.AddSingleton<ILifecycleParticipant<ISiloLifecycle>>(KeeperIn);
        services.AddSingleton<IReminderTable>(CreateTable);
        return builder;
    }

    /// <returns>Whether there was a table. It is from then on made only for an import.</returns>
    private static bool SetPreviousAside(IServiceCollection services)
    {
        var table = typeof(IReminderTable);
        var previous = services.LastOrDefault(service => service.ServiceType == table && !service.IsKeyedService);
        if (previous is null)
        {
            return false;
        }

        services.Remove(previous);
        services.AddKeyedSingleton(table, Key, (provider, _) => previous.ImplementationInstance
            ?? previous.ImplementationFactory?.Invoke(provider)
            ?? ActivatorUtilities.CreateInstance(provider, previous.ImplementationType!));
        return true;
    }

    private static StorageKeeper CreateKeeper(IServiceProvider provider)
    {
        var options = OptionsIn(provider);
        var space = new StorageSpace(options.OverlayName, options.Copies, IsOrdered: true);
        return ActivatorUtilities.CreateInstance<StorageKeeper>(provider, space);
    }

    private static OverlayReminderTable CreateTable(IServiceProvider provider) => new(
        KeeperIn(provider).Store,
        OptionsIn(provider).ImportPrevious
            ? new ReminderImport(
                provider.GetRequiredKeyedService<IReminderTable>(Key), provider.GetRequiredService<MembershipView>().CheckNoOldSilo)
            : null,
        provider.GetRequiredService<ILogger<OverlayReminderTable>>());

    private static StorageKeeper KeeperIn(IServiceProvider provider) =>
        provider.GetRequiredKeyedService<StorageKeeper>(Key);

    private static OverlayReminderOptions OptionsIn(IServiceProvider provider) =>
        provider.GetRequiredService<IOptions<OverlayReminderOptions>>().Value;
}
