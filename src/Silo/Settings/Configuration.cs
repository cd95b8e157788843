using System.ComponentModel;
using System.Reflection;
using Microsoft.Extensions.Configuration;

namespace OrleansOverlay.Silo;

/// <summary>
/// Reads the settings, each source over the one before: the program's appsettings.json, the working folder's, the environment, flags.
/// </summary>
internal static class Configuration
{
    public const string Section = "Overlay";
    private const string FileName = "appsettings.json";

    private static readonly PropertyInfo[] Known =
    [
        .. new[] { typeof(SiloSettings), typeof(SecuritySettings), typeof(OverlayOptions) }
            .SelectMany(type => type.GetProperties()).Where(property => property.CanWrite),
    ];

    /// <param name="flags">Each as <c>Name=value</c>.</param>
    public static IConfiguration Load(params IEnumerable<string> flags)
    {
        var given = new Dictionary<string, string?>(StringComparer.OrdinalIgnoreCase);
        foreach (var flag in flags)
        {
            var (name, value) = flag.Split('=', 2) is [{ Length: > 0 } left, var right]
                ? (left.Trim(), right)
                : throw OverlayException.BadInput($"'{flag}' is not a setting; write it as Name=value");
            given[$"{Section}:{name}"] = value;
        }

        try
        {
            return Checked(new ConfigurationBuilder()
                .AddJsonFile(Path.Combine(AppContext.BaseDirectory, FileName), optional: true)
                .AddJsonFile(Path.GetFullPath(FileName), optional: true)
                .AddEnvironmentVariables()
                .AddInMemoryCollection(given)
                .Build());
        }
        catch (InvalidDataException error)
        {
            var cause = error.GetBaseException();
            var line = cause is System.Text.Json.JsonException { LineNumber: { } number } ? $" line {number + 1}" : "";
            throw OverlayException.BadInput($"{FileName}{line}: {cause.Message.Split(" LineNumber")[0]}");
        }
    }

    public static T Read<T>(this IConfiguration configuration)
        where T : new() => configuration.GetSection(Section).Get<T>() ?? new T();

    private static IConfiguration Checked(IConfiguration configuration)
    {
        foreach (var setting in configuration.GetSection(Section).GetChildren())
        {
            var property = Array.Find(Known, known => known.Name.Equals(setting.Key, StringComparison.OrdinalIgnoreCase))
                ?? throw OverlayException.BadInput(
                    $"'{setting.Key}' is not a setting of a silo; "
                    + $"did you mean '{Spelling.Nearest(setting.Key, Known.Select(known => known.Name))}'?");
            if (setting.Value is null || !TypeDescriptor.GetConverter(property.PropertyType).IsValid(setting.Value))
            {
                throw OverlayException.BadInput($"{property.Name} cannot be '{setting.Value}'; it takes {Describe(property.PropertyType)}");
            }
        }

        string[] faults =
        [
            .. configuration.Read<SiloSettings>().Faults(),
            .. configuration.Read<SecuritySettings>().Faults(),
            .. configuration.Read<OverlayOptions>().Faults(),
        ];
        return faults is [var fault, ..] ? throw OverlayException.BadInput(fault) : configuration;
    }

    private static string Describe(Type type) =>
        type == typeof(int) ? "a whole number"
        : type == typeof(TimeSpan) ? "a length of time, as hours:minutes:seconds"
        : type == typeof(bool) ? "true or false"
        : type == typeof(double) ? "a number"
        : "text";
}
