using Microsoft.Extensions.Configuration;
using Orleans.Providers;
using OrleansOverlay.Grains;

[assembly: RegisterProvider("Overlay", "Reminders", "Silo", typeof(ReminderProviderBuilder))]

namespace OrleansOverlay.Grains;

/// <summary>Serves a section <c>Orleans:Reminders</c> whose <c>ProviderType</c> is <c>Overlay</c>.</summary>
internal sealed class ReminderProviderBuilder : IProviderBuilder<ISiloBuilder>
{
    public void Configure(ISiloBuilder builder, string? name, IConfigurationSection configurationSection) =>
        builder.UseOverlayReminderService(configurationSection.Bind);
}
