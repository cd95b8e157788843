using StackExchange.Redis;

namespace Bank;

/// <summary>Where the bank keeps its state and its reminders: before, during and after a move from Redis.</summary>
internal static class Storage
{
    public static void InRedis(ISiloBuilder silo, ConfigurationOptions redis)
    {
        silo.AddRedisGrainStorageAsDefault(options => options.ConfigurationOptions = redis)
            .UseRedisReminderService(options => options.ConfigurationOptions = redis);
    }

    public static void MovingFromRedis(ISiloBuilder silo, ConfigurationOptions redis)
    {
        silo.AddRedisGrainStorage("redis", options => options.ConfigurationOptions = redis)
            .AddOverlayGrainStorageAsDefault(options => options.PreviousProvider = "redis")
            .UseRedisReminderService(options => options.ConfigurationOptions = redis)
            .UseOverlayReminderService(options => options.ImportPrevious = true);
    }

    public static void InSilos(ISiloBuilder silo)
    {
        silo.AddOverlayGrainStorageAsDefault()
            .UseOverlayReminderService();
    }
}
